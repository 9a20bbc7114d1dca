import { formatBitRate, formatSize, formatTime } from '../../base/units.js';
import { percent } from '../../base/wording.js';
import type { Curve, TitleDetail } from '../overview.js';
import { faultOf, getJson, urlOf } from './api.js';
import { Chart } from './chart.js';
import { html, type Child } from './dom.js';
import { badge, bar, clockTime, facts } from './parts.js';
import { player } from './player.js';

const KINDS: Readonly<Record<string, string>> = {
  library: "The library's file",
  added: 'Copy',
  replica: 'Replica',
  cache: "The cache's file",
};

/** `#title=PATH` opens a title, so that it can be linked to and Back closes it. */
export function followTitleLinks(): void {
  let dialog: HTMLDialogElement | undefined;
  const follow = () => {
    const path = new URLSearchParams(location.hash.slice(1)).get('title');
    dialog?.close('left');
    dialog = path ? open(path) : undefined;
  };
  addEventListener('hashchange', follow);
  follow();
}

function open(path: string): HTMLDialogElement {
  const closer = html('button', { type: 'button' }, 'Close');
  const body = html('div', 'detail', html('p', 'faint', 'Loading…'));
  const head = html('div', 'heading', html('h2', { id: 'title-heading' }, html('bdi', '', path)), closer);
  const dialog = html('dialog', { 'aria-labelledby': 'title-heading' }, head, body);
  const closed = new AbortController();
  closer.addEventListener('click', () => dialog.close());
  dialog.addEventListener('click', ({ target }) => target === dialog && dialog.close());
  dialog.addEventListener('close', () => {
    closed.abort();
    dialog.remove();
    if (dialog.returnValue !== 'left') history.replaceState(null, '', location.pathname + location.search);
  });
  document.body.append(dialog);
  dialog.showModal();
  getJson<TitleDetail>(`/api/title?path=${encodeURIComponent(path)}`, { signal: closed.signal }).then(
    (title) => fill(body, title, closed.signal),
    (error: unknown) => body.replaceChildren(html('p', 'problem bad', `It cannot be shown: ${faultOf(error)}.`)),
  );
  return dialog;
}

function fill(body: HTMLElement, title: TitleDetail, closed: AbortSignal): void {
  const { curve, fault, sizeBytes, contentType, url } = title;
  const screen = /^(video|audio)\//.test(contentType) && title.state !== 'lost' ? player(title) : undefined;
  const chart = curve ? chartOf(curve) : undefined;
  closed.addEventListener('abort', () => [screen, chart].forEach((part) => part?.close()));
  const summary = facts(
    'inline',
    ['Size', formatSize(sizeBytes)],
    curve !== null && ['Length', clockTime(curve.durationMs)],
    ['Type', contentType],
    ['URL', html('a', { href: urlOf(url) }, 'Direct link')],
  );
  const warning = fault !== null && html('p', 'problem warn', `This title ${fault}.`);
  body.replaceChildren(
    ...html('div', '', screen?.element, warning, summary, chart?.element, placesOf(title)).childNodes,
  );
  body.querySelector<HTMLElement>('.play')?.focus();
}

function chartOf({ bytesPerSecond, meanBytesPerSecond, stepMs, rough }: Curve): Chart {
  const chart = new Chart({
    heading: `${rough ? 'Estimated bit rate' : 'Bit rate'}, in steps of ${formatTime(stepMs)}`,
    height: 150,
    formatX: (seconds) => clockTime(1000 * seconds),
    formatY: (bits) => formatBitRate(bits / 8),
    leastTop: 1000,
    resting: (values) => Math.max(...values),
  });
  // The last step is repeated, so that the line runs to the title's end.
  const values = [...bytesPerSecond, bytesPerSecond.at(-1)!].map((bytes) => 8 * bytes);
  chart.draw(
    values.map((_, step) => (step * stepMs) / 1000),
    [
      { name: 'rate', restingName: 'peak', colour: 'accent', shape: 'area', values },
      { name: 'mean', colour: 'faint', shape: 'dashed', values: values.map(() => 8 * meanBytesPerSecond) },
    ],
  );
  return chart;
}

function placesOf({ places, cachedRanges, cachedBytes, sizeBytes }: TitleDetail): Child {
  const rows = places.map(({ kind, disks, state }) =>
    html(
      'li',
      '',
      html(
        'span',
        '',
        `${KINDS[kind] ?? kind} ${disks.length > 1 ? 'striped over' : 'on'} `,
        html('b', '', disks.join(', ')),
      ),
      badge({ tone: state === 'good' ? 'good' : state === 'partial' ? 'note' : 'bad', text: state }),
    ),
  );
  const held = cachedBytes !== undefined && [
    bar(...cachedRanges.map(([from, to]) => ['accent', from / sizeBytes, to / sizeBytes] as const)),
    html('p', 'faint', `${percent(cachedBytes / Math.max(1, sizeBytes))} of it is cached.`),
  ];
  return html('div', 'places', html('h3', '', 'Where its copies lie'), html('ul', '', rows), held);
}
