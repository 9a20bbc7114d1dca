import { expect, test } from 'vitest';
import { LinkPacer } from '../../src/http/link-pacer.js';

test('a download gets what viewers leave of the link, and they never wait', () => {
  const pacer = new LinkPacer(1e6);
  let downloadedBytes = 0;
  let downloadAtMs = 0;
  for (let nowMs = 0; nowMs < 100_000; nowMs++) {
    if (nowMs % 100 === 0) expect(pacer.delayMs(70_000, 1000, nowMs)).toBe(0);
    if (nowMs < downloadAtMs) continue;
    downloadAtMs = nowMs + pacer.delayMs(10_000, Infinity, nowMs);
    downloadedBytes += 10_000;
  }
  expect(downloadedBytes / 100 / 300_000).toBeCloseTo(1, 1);
});

test('a viewer who is ahead waits only for as long as that lasts', () => {
  const pacer = new LinkPacer(1e6);
  pacer.delayMs(60e6, Infinity, 0);
  expect(pacer.delayMs(1000, 8000, 0)).toBe(3000);
});
