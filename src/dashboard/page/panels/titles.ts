import { formatSize } from '../../../base/units.js';
import { counted, percent } from '../../../base/wording.js';
import type { HostStatus, TitleRow } from '../../overview.js';
import { faultOf, getJson } from '../api.js';
import { html, patch, type Child } from '../dom.js';
import { badge, section, titleLink, type Panel } from '../parts.js';

const PAGE_LENGTH = 50;
const TYPING_MS = 150;

interface Page {
  readonly titles: readonly TitleRow[];
  readonly next: string | null;
}

/** One page at a time, searched by the daemon. */
export function titlesPanel(): Panel {
  const input = html('input', {
    type: 'search',
    placeholder: 'Search titles',
    'aria-label': 'Search titles',
    maxlength: 200,
    'aria-keyshortcuts': '/',
  });
  const [note, list, message] = [
    html('p', 'faint'),
    html('ul', 'rows'),
    html('div', { class: 'empty', role: 'status' }),
  ];
  const [back, forward] = [html('button', { type: 'button' }, 'Previous'), html('button', { type: 'button' }, 'Next')];
  const scroller = html('div', 'scroller', list, message);
  const tools = html('div', 'tools', input, back, forward);
  /** Where each page up to this one begins. */
  let afters = [''];
  let next: string | null = null;
  let asking: AbortController | undefined;
  let typing: ReturnType<typeof setTimeout> | undefined;
  let holdings: string | undefined;
  let isScanning = false;

  const load = async () => {
    asking?.abort();
    const { signal } = (asking = new AbortController());
    const query = new URLSearchParams({
      search: input.value,
      after: afters.at(-1)!,
      limit: String(PAGE_LENGTH),
      cached: 'true',
    });
    try {
      const page = await getJson<Page>(`/api/titles?${query.toString()}`, { signal });
      next = page.next;
      patch(list, page.titles.map(rowOf));
      patch(message, page.titles.length === 0 && (input.value.trim() ? 'No title matches.' : adviceOf(isScanning)));
    } catch (error) {
      if (signal.aborted) return;
      holdings = undefined;
      patch(message, `The titles cannot be listed: ${faultOf(error)}.`);
    }
    asking = undefined;
    back.hidden = forward.hidden = afters.length === 1 && next === null;
    // A button that is disabled outright would drop the focus.
    back.ariaDisabled = String(afters.length === 1);
    forward.ariaDisabled = String(next === null);
  };
  const turnTo = (pages: string[]) => {
    afters = pages;
    next = null;
    scroller.scrollTop = 0;
    void load();
  };
  back.hidden = forward.hidden = true;
  back.addEventListener('click', () => afters.length > 1 && turnTo(afters.slice(0, -1)));
  forward.addEventListener('click', () => next !== null && turnTo([...afters, next]));
  input.addEventListener('input', () => {
    clearTimeout(typing);
    typing = setTimeout(() => turnTo(['']), TYPING_MS);
  });
  addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.ctrlKey || event.metaKey || event.target === input) return;
    event.preventDefault();
    input.focus();
  });

  return {
    element: section('titles', 'Titles', note, html('div', 'card flush', tools, scroller)),
    update({ status }) {
      const { catalog, array, cache } = status;
      isScanning = catalog.scanning;
      patch(note, countsOf(status));
      // The list is fetched again only when it may have changed. A search is too dear to repeat unasked.
      const now = JSON.stringify([
        catalog.titles,
        isScanning,
        array?.disks.map(({ copies, state }) => [copies, state]),
        array?.degraded,
        array?.lost,
        cache?.usedBytes,
      ]);
      if (now === holdings || asking || (holdings !== undefined && input.value.trim())) return;
      holdings = now;
      void load();
    },
  };
}

function countsOf({ catalog, array, cache }: HostStatus): string {
  const counts = { 'in libraries': catalog.titles, added: array?.titles, cached: cache?.titles };
  const parts = Object.entries(counts).flatMap(([kind, count]) =>
    count ? `${count.toLocaleString('en')} ${kind}` : [],
  );
  return [...parts, ...(catalog.scanning ? ['scanning'] : [])].join(', ');
}

function adviceOf(isScanning: boolean): Child {
  if (isScanning) return 'The libraries are being scanned.';
  const way = (command: string, purpose: string) => html('p', '', html('code', '', command), ` ${purpose}`);
  return [
    html('p', '', html('b', '', 'There are no titles yet.'), ' Files that you put in a library appear by themselves.'),
    way('rondo serve ~/Videos', 'serves a folder where it lies.'),
    way('rondo add film.mp4', 'copies a file to the managed disks.'),
    way('rondo demo', 'shows this page at work, with simulated viewers.'),
  ];
}

function rowOf({ path, sizeBytes, copies, state, cachedBytes }: TitleRow): HTMLElement {
  const cut = path.lastIndexOf('/') + 1;
  const held =
    cachedBytes === undefined
      ? counted(copies, 'copy', 'copies')
      : `${percent(cachedBytes / Math.max(1, sizeBytes))} cached`;
  return html(
    'li',
    'line',
    titleLink(path, html('bdi', '', html('span', 'faint', path.slice(0, cut)), path.slice(cut))),
    state !== 'good' && badge({ tone: state === 'lost' ? 'bad' : 'warn', text: state }),
    html('span', 'faint end', `${held} · ${formatSize(sizeBytes)}`),
  );
}
