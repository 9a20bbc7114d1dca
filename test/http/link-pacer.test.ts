import { expect, test } from 'vitest';
import { LinkPacer } from '../../src/http/link-pacer.js';

/** Senders of 10 kB at a time for 100 s, each as fast as it is let. Returns their rates in bytes a second. */
function race(pacer, entitlements, everyMs = () => undefined) {
  const senders = entitlements.map((entitlement) => ({ entitlement, atMs: 0, bytes: 0 }));
  for (let nowMs = 0; nowMs < 100_000; nowMs++) {
    everyMs(nowMs);
    for (const sender of senders.filter(({ atMs }) => atMs <= nowMs)) {
      sender.atMs = nowMs + pacer.delayMs(10_000, nowMs, sender.entitlement);
      sender.bytes += 10_000;
    }
  }
  return senders.map(({ bytes }) => bytes / 100);
}

test('a download gets what viewers leave of the link, and they never wait', () => {
  const pacer = new LinkPacer(1e6);
  const viewer = { viewer: {}, playMs: 100 };
  const [rate] = race(
    pacer,
    [undefined],
    (nowMs) => nowMs % 100 === 0 && expect(pacer.delayMs(70_000, nowMs, viewer)).toBe(0),
  );
  expect(rate / 300_000).toBeCloseTo(1, 1);
});

test('a greedy viewer among downloads gets its own rate, and all of them together the link', () => {
  const rates = race(new LinkPacer(1e6), [{ viewer: {}, playMs: 20 }, ...Array(9).fill(undefined)]);
  expect(rates[0]).toBeGreaterThanOrEqual(500_000);
  expect(rates.reduce((sum, rate) => sum + rate) / 1e6).toBeLessThan(1.1);
});

test("viewers' bursts and cancelled sends hold others up for a second at most, and probes not at all", () => {
  const pacer = new LinkPacer(1e6);
  for (let i = 0; i < 100; i++) pacer.delayMs(250_000, 0, { viewer: {}, playMs: 500 });
  for (let i = 0; i < 100; i++) {
    pacer.delayMs(250_000, 0);
    pacer.cancel(250_000);
  }
  expect([pacer.delayMs(2, 0), pacer.delayMs(50_000, 0)]).toEqual([0, 1000]);
});
