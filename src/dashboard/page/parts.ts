import type { Finding } from '../findings.js';
import type { Overview } from '../overview.js';
import { html, patch, svg, type Child } from './dom.js';

export interface Panel {
  readonly element: HTMLElement;
  update(overview: Overview): void;
}

export interface Content {
  /** Beside the heading. */
  readonly note?: string;
  readonly body: Child;
}

export function section(id: string, heading: string, note: Child, ...body: Child[]): HTMLElement {
  const head = html('div', 'heading', html('h2', { id: `${id}-heading` }, heading), note);
  return html('section', { id, 'aria-labelledby': `${id}-heading` }, head, body);
}

/** A panel that is drawn anew from each overview. It is hidden while `render` gives nothing. */
export function panel(id: string, heading: string, render: (overview: Overview) => Content | undefined): Panel {
  const [note, body] = [html('p', 'faint'), html('div', '')];
  const element = section(id, heading, note, body);
  return {
    element,
    update(overview) {
      const content = render(overview);
      element.hidden = !content;
      patch(note, content?.note);
      patch(body, content?.body);
    },
  };
}

export function badge({ tone, text }: Finding): HTMLElement {
  return html('span', `badge ${tone}`, text);
}

export function empty(...text: Child[]): HTMLElement {
  return html('p', 'card empty', text);
}

export function titleLink(path: string, ...content: Child[]): HTMLElement {
  const href = `#${new URLSearchParams({ title: path }).toString()}`;
  return html('a', { href }, content.length > 0 ? content : html('bdi', '', path));
}

/** Each span is a class, and where it begins and ends as shares of the whole. The figures must stand beside it. */
export function bar(...spans: (readonly [kind: string, from: number, to: number])[]): SVGElement {
  const within = (share: number) => 100 * Math.max(0, Math.min(1, share || 0));
  const rects = spans.map(([kind, from, to]) =>
    svg('rect', { class: kind, x: within(from), width: Math.max(0, within(to) - within(from)), height: 1 }),
  );
  return svg('svg', { class: 'bar', viewBox: '0 0 100 1', preserveAspectRatio: 'none', 'aria-hidden': 'true' }, rects);
}

export function facts(kind: string, ...rows: (readonly [name: string, ...value: Child[]] | false)[]): HTMLElement {
  return html(
    'dl',
    kind,
    rows.map((row) => row && html('div', '', html('dt', '', row[0]), html('dd', '', row.slice(1)))),
  );
}

/** A large figure, for `facts`. */
export function figure(value: string, ...detail: Child[]): Child {
  return [html('strong', '', value), html('small', '', detail)];
}

/** It scrolls by itself, and so must be reachable by keyboard. */
export function scroller(label: string, content: Child): HTMLElement {
  return html('div', { class: 'card scroller', tabindex: 0, role: 'group', 'aria-label': label }, content);
}

export function clockTime(ms: number): string {
  const seconds = Math.round(ms / 1000);
  const pair = (value: number) => String(Math.floor(value)).padStart(2, '0');
  const lead =
    seconds < 3600 ? String(Math.floor(seconds / 60)) : `${Math.floor(seconds / 3600)}:${pair((seconds / 60) % 60)}`;
  return `${lead}:${pair(seconds % 60)}`;
}

export function timeOfDay(at: number | string): string {
  return new Date(at).toLocaleTimeString('en-GB');
}
