import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { VirtualClock } from '../../src/base/clock.js';
import { SparePages } from '../../src/http/gathering.js';
import { sendBody } from '../../src/http/send-body.js';

const PAGE = 65536;
const END = 1000 * PAGE + 5;

/** Sends a title whose pages are numbered, to a client that takes a page in `pageMs`. */
function send({ pageMs, spare = 40, hangsUpAt = Infinity }) {
  const clock = new VirtualClock();
  const sparePages = new SparePages({ totalBytes: 100 * spare * PAGE, pageBytes: PAGE });
  const seen = { pages: [], bytes: 0, lent: 0, mostLent: 0, sparePages };
  const feed = {
    viewing: {},
    position: 0,
    take(end) {
      const bytes = { page: this.position / PAGE, length: Math.min(PAGE, end - this.position) };
      this.position += bytes.length;
      seen.mostLent = Math.max(seen.mostLent, ++seen.lent);
      return { bytes, release: () => seen.lent-- };
    },
  };
  const response = Object.assign(new EventEmitter(), {
    end() {},
    write({ page, length }, written) {
      seen.pages.push(page);
      seen.bytes += length;
      if (written) clock.after(seen.lent * pageMs, page < hangsUpAt ? () => written() : () => response.emit('close'));
    },
  });
  const sent = sendBody({ clock, sparePages, silenceMs: 60_000 }, feed, END, response, () => undefined);
  return clock.settle(sent).then((outcome) => ({ ...seen, outcome }));
}

test('a fast client is handed several pages at once, and gets each once and in order', async () => {
  const { outcome, pages, bytes, mostLent, lent, sparePages } = await send({ pageMs: 0.1 });
  expect([outcome, bytes, mostLent, lent, sparePages.left]).toEqual(['completed', END, 4, 0, 40]);
  expect(pages).toEqual(Array.from({ length: 1001 }, (_, page) => page));
});

test('any other client borrows one page at a time', async () => {
  expect((await send({ pageMs: 2 })).mostLent).toBe(1);
});

test('no more is lent than is spare', async () => {
  expect((await send({ pageMs: 0.1, spare: 1 })).mostLent).toBe(2);
});

test('a client that hangs up in a write gives every page back', async () => {
  const { outcome, mostLent, lent, sparePages } = await send({ pageMs: 0.1, hangsUpAt: 600 });
  expect([outcome, mostLent, lent, sparePages.left]).toEqual(['left', 4, 0, 40]);
});
