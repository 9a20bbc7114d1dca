import { formatBitRate, formatSize, formatTime } from '../../../base/units.js';
import { counted } from '../../../base/wording.js';
import { countInLastMinute, problemsOf } from '../../findings.js';
import type { HostStatus, Overview } from '../../overview.js';
import { html, patch, type Child } from '../dom.js';
import { bar, facts, figure, type Panel } from '../parts.js';

export function summaryPanel(): Panel {
  const element = html('section', { id: 'summary', 'aria-label': 'Summary' });
  return { element, update: (overview) => patch(element, render(overview)) };
}

function render(overview: Overview): Child {
  const { status, history, refusals } = overview;
  const { viewers, memory, network, version, uptimeSeconds } = status;
  const problems = problemsOf(overview);
  const refusedLately = countInLastMinute(history, 'refusals');
  const refused = Object.values(viewers.refused).reduce((sum, count) => sum + count, 0);
  const isSmooth = viewers.current > 0 && problems.every(({ tone }) => tone === 'note');
  const watching = viewers.current === 0 ? 'Nobody is watching' : counted(viewers.current, 'viewer');
  const lacking = [...new Set(refusals.slice(0, refusedLately).map(({ resource }) => LACKS[resource] ?? resource))];
  const why = lacking.length > 0 && [
    ' ',
    html('a', { href: '#refusals' }, `${counted(refusedLately, 'request was', 'requests were')} refused`),
    ` in the last minute, for lack of ${lacking.join(' and ')}.`,
  ];
  const { reservedBytesPerSecond: reserved, linkBytesPerSecond: link } = network;
  return [
    html(
      'div',
      'lead',
      html('h1', '', `${watching}${isSmooth ? ', and no read is late' : ''}.`),
      html('p', '', roomOf(status), why),
      html('p', 'faint', `Rondo ${version}, up ${formatTime(1000 * uptimeSeconds)}`),
    ),
    facts(
      'figures',
      ['Admitted', figure(viewers.admitted.toLocaleString('en'), `${refused.toLocaleString('en')} refused`)],
      [
        'Booked',
        figure(formatBitRate(reserved), link === null ? 'no link limit' : `of ${formatBitRate(link)}`),
        link !== null && bar(['accent', 0, reserved / link]),
      ],
      [
        'Buffers',
        figure(formatSize(memory.usedBytes), `of ${formatSize(memory.budgetBytes)}`),
        bar(['accent', 0, memory.usedBytes / memory.budgetBytes]),
      ],
    ),
    problems.length > 0 &&
      html(
        'ul',
        'problems',
        problems.map(({ tone, text }) => html('li', `problem ${tone}`, text)),
      ),
  ];
}

const LACKS: Readonly<Record<string, string>> = {
  disk: 'disk time',
  network: 'bandwidth',
  address: 'places for one address',
};

function roomOf({ disks }: HostStatus): string {
  const full = disks.filter(({ headroom }) => headroom.viewers === 0).length;
  if (disks.length === 0) return 'No disk is in use.';
  if (disks.length === 1)
    return full > 0
      ? 'The disk has no room.'
      : `There is room for ${counted(disks[0]!.headroom.viewers, 'more viewer')}.`;
  if (full === 0) return 'Every disk has room.';
  return full === disks.length
    ? 'No disk has room.'
    : `${full} of ${disks.length} disks ${full === 1 ? 'has' : 'have'} no room.`;
}
