import { formatBitRate, formatSize, formatTime } from '../../../base/units.js';
import { counted, percent } from '../../../base/wording.js';
import { healthOf, managedOn, recentMean } from '../../findings.js';
import type { Device, HostStatus, ManagedFigures, Overview } from '../../overview.js';
import { html, svg } from '../dom.js';
import { badge, empty, facts, panel, type Panel } from '../parts.js';

/** Up to this many places, the ring has a segment for each. */
const SEGMENTS_MAX = 40;
const ROUNDS_SHOWN = 48;
const MEAN_OVER_MS = 6000;

export function devicesInOrder({ disks }: HostStatus): Device[] {
  return disks.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}

export function disksPanel(): Panel {
  return panel('disks', 'Disks', (overview) => {
    const { status } = overview;
    const unseen = status.array?.disks.filter(
      ({ path }) => !status.disks.some(({ folders }) => folders.includes(path)),
    );
    const cards = [
      ...devicesInOrder(status).map((device) => cardOf(device, overview)),
      ...(unseen ?? []).map(absentCardOf),
    ];
    if (cards.length === 0)
      return { body: empty('A disk appears here once a library or a managed folder on it is found.') };
    return {
      note: `Headroom is in further viewers of ${formatBitRate(status.viewers.typicalBytesPerSecond)}, by the admission test`,
      body: html('div', 'cards', cards),
    };
  });
}

function cardOf(device: Device, { status, history }: Overview): HTMLElement {
  const { id, name, folders, viewers, headroom, lateReads, failedReads } = device;
  const managed = managedOn(device, status);
  const total = (key: 'usedBytes' | 'capacityBytes' | 'copies') => managed.reduce((sum, disk) => sum + disk[key], 0);
  const { roundMs } = status.scheduler;
  const roundsPerSecond = recentMean(history, `rounds ${id}`, MEAN_OVER_MS);
  return html(
    'article',
    'card disk',
    html('div', 'heading', html('h3', { title: folders.join('\n') }, name), badge(healthOf(device, status))),
    html(
      'div',
      'load',
      ringOf(viewers, headroom.viewers),
      facts(
        'stack',
        ['Viewers', viewers.toLocaleString('en')],
        ['Busy', percent(Math.min(1, recentMean(history, `busy ${id}`, MEAN_OVER_MS)))],
        ['Limit', headroom.limitedBy],
      ),
    ),
    html(
      'div',
      '',
      roundsOf(device.recentRoundsMs, roundMs),
      html(
        'p',
        'caption',
        html('span', '', `Latest rounds, of ${formatTime(roundMs)}`),
        html('span', '', `${roundsPerSecond.toFixed(1)}/s`),
      ),
    ),
    facts(
      'stack',
      ['Booked', `${formatBitRate(device.reservedBytesPerSecond)} of ${formatBitRate(device.usableBytesPerSecond)}`],
      ['Late reads', html('span', lateReads > 0 ? 'warn' : '', lateReads.toLocaleString('en'))],
      failedReads > 0 && ['Failed reads', html('span', 'bad', failedReads.toLocaleString('en'))],
      managed.length > 0
        ? [
            counted(total('copies'), 'copy', 'copies'),
            `${formatSize(total('usedBytes'))} of ${formatSize(total('capacityBytes'))}`,
          ]
        : ['Library', folders.join(', ')],
    ),
  );
}

function absentCardOf({ path, state, reason }: ManagedFigures): HTMLElement {
  const head = html('div', 'heading', html('h3', '', path), badge({ tone: 'bad', text: state }));
  return html('article', 'card disk', head, html('p', 'faint', reason));
}

/** A disk's places: those taken, and those left. */
function ringOf(taken: number, left: number): SVGElement {
  const places = Math.max(1, taken + left);
  const isSegmented = places > 1 && places <= SEGMENTS_MAX;
  const arc = (kind: string, count: number) => {
    const gap = places / 90;
    const dashes = isSegmented ? `${1 - gap} ${gap} `.repeat(count) : `${count} 0 `;
    const shape = { cx: 50, cy: 50, r: 44, pathLength: places, transform: 'rotate(-90 50 50)' };
    return svg('circle', { class: kind, ...shape, 'stroke-dasharray': `${dashes}0 ${places}` });
  };
  const label = left === 0 ? 'No room for another viewer' : `Room for ${counted(left, 'more viewer')}`;
  return svg(
    'svg',
    { class: `ring ${left === 0 ? 'warn' : 'accent'}`, viewBox: '0 0 100 100', role: 'img', 'aria-label': label },
    arc('free', places),
    arc('taken', taken),
    svg('text', { class: left > 999 ? 'count long' : 'count', x: 50, y: 53 }, left.toLocaleString('en')),
    svg('text', { x: 50, y: 67 }, 'headroom'),
  );
}

/** A bar for each round. One that reaches the top took the whole of its time. */
function roundsOf(roundsMs: readonly number[], roundMs: number): SVGElement {
  const bars = roundsMs.map((ms, index) => {
    const height = Math.max(0.04, Math.min(1, ms / roundMs));
    const x = ROUNDS_SHOWN - roundsMs.length + index + 0.15;
    return svg('rect', { class: ms > 1.5 * roundMs ? 'warn' : 'accent', x, y: 1 - height, width: 0.7, height });
  });
  const label =
    roundsMs.length > 0 ? `The longest recent round took ${formatTime(Math.max(...roundsMs))}` : 'No rounds yet';
  return svg(
    'svg',
    {
      class: 'rounds',
      viewBox: `0 0 ${ROUNDS_SHOWN} 1`,
      preserveAspectRatio: 'none',
      role: 'img',
      'aria-label': label,
    },
    bars,
  );
}
