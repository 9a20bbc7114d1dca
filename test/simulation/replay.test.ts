import { expect, test } from 'vitest';
import { DEFAULT_RULES } from '../../src/admission/rules.js';
import { NAMED_MODELS } from '../../src/disk/named-models.js';
import { Timeline } from '../../src/media/timeline.js';
import { DEFAULT_HABITS } from '../../src/simulation/audience.js';
import { groupCapacity } from '../../src/simulation/capacity/group-capacity.js';
import { Delays } from '../../src/simulation/delays.js';
import { tiled } from '../../src/simulation/tiling.js';
import { replayVirtually } from '../../src/simulation/virtual-replay.js';
import { burstyTimeline } from '../support/timelines.js';

const MINUTE_MS = 60_000;
const titleOf = (timeline) => ({ timeline, rough: false });
const bursty = [titleOf(burstyTimeline(625e3, 1800))];

function replay({
  titles = bursty,
  rules,
  habits,
  choice = 'hdd-7200',
  width = 1,
  disks = width,
  memoryBytes = 2 ** 30,
  ...rest
}) {
  const plan = { titles, width, durationMs: 5 * MINUTE_MS, seed: 1, ...rest };
  return replayVirtually(
    { ...plan, rules: { ...DEFAULT_RULES, ...rules }, habits: { ...DEFAULT_HABITS, streams: 400, ...habits } },
    { choice, disks, memoryBytes },
  );
}

test('a seed repeats a run exactly, and another does not', async () => {
  const [first, again, other] = await Promise.all(
    [1, 1, 2].map((seed) => replay({ seed, habits: { streams: 50, poisson: true } })),
  );
  expect(again).toEqual(first);
  expect(other.dueBytes).not.toBe(first.dueBytes);
});

test.each([
  ['localized', {}],
  ['with little memory', { memoryBytes: 2 ** 27 }],
  ['in two groups of two', { width: 2, disks: 4, habits: { streams: 1500 } }],
  ['with mixed rates', { titles: [16e3, 625e3, 5e6].map((rate, seed) => titleOf(burstyTimeline(rate, 900, seed))) }],
  ['with restless viewers', { habits: { jumpsPerHour: 60, pausesPerHour: 30, playerBufferMs: 10_000 } }],
  ['on the paper’s disk', { choice: 'paper-1999', durationMs: 60 * MINUTE_MS }],
])('at the admission limit nothing is late: %s', async (_, options) => {
  const result = await replay(options);
  expect(result.refused).toBeGreaterThan(0);
  expect(result.jumps).toBeGreaterThan(10);
  expect(result).toMatchObject({ lostBytes: 0, stalls: 0 });
});

test('it admits what capacity says, and without admission viewers stall', async () => {
  const host = { model: NAMED_MODELS['hdd-7200'], rules: DEFAULT_RULES, disks: 1, width: 1, memoryBytes: 2 ** 30 };
  const calm = { jumpsPerHour: 0, watchMs: 1e12 };
  expect((await replay({ habits: calm })).admitted).toBe(groupCapacity(bursty, host).streams);
  const crowded = await replay({
    habits: { ...calm, streams: 23 },
    choice: 'paper-1999',
    rules: { workAhead: false },
    admitsAll: true,
  });
  expect(crowded.stalls).toBeGreaterThan(0);
});

test.each([1, 2])('without work-ahead, loss is that of equation 3 (width %i)', async (width) => {
  // Blocks are small or large at random, so that the exact loss is a binomial sum.
  const [small, large, streams] = [40_000 * width, 160_000 * width, 14];
  const sizes = Array.from({ length: 4096 }, (_, i) => (((i * i * 2654435761) >>> 7) % 4 === 0 ? large : small));
  const share = sizes.filter((size) => size === large).length / sizes.length;
  const capacity = width * 8.5e6 * (0.25 - 0.018 - 0.005 * streams);
  let excess = 0;
  for (let count = 0, ways = 1; count <= streams; ways *= (streams - count) / ++count) {
    const bytes = count * large + (streams - count) * small;
    excess += ways * share ** count * (1 - share) ** (streams - count) * Math.max(0, bytes - capacity);
  }
  const exact = excess / (streams * (share * large + (1 - share) * small));
  const { measuredLoss, jumpDelay } = await replay({
    titles: [titleOf(Timeline.ofFrames(sizes, 4))],
    choice: 'paper-1999',
    rules: { workAhead: false },
    habits: { streams, pausesPerHour: 0 },
    durationMs: 240 * MINUTE_MS,
    admitsAll: true,
    width,
  });
  expect(exact).toBeGreaterThan(1e-4);
  expect(measuredLoss / exact).toBeGreaterThan(0.8);
  expect(measuredLoss / exact).toBeLessThan(1.25);
  expect(jumpDelay.p50Ms).toBeLessThan(500);
});

test('Poisson arrivals offer the asked streams on average', async () => {
  const habits = { streams: 40, poisson: true, watchMs: MINUTE_MS, rampMs: 0 };
  const { meanStreams, peakStreams } = await replay({ habits, durationMs: 120 * MINUTE_MS });
  expect(Math.abs(meanStreams - 40)).toBeLessThan(3);
  expect(peakStreams).toBeGreaterThan(50);
});

test('a short title is tiled, and then plays as a long one does', async () => {
  const clip = tiled({ ...titleOf(Timeline.constant(2.5 * 625e3, 625e3)), assumptions: [] }, DEFAULT_RULES);
  expect(clip.timeline.meanBytesPerSecond).toBeCloseTo(625e3);
  expect(clip.assumptions.join()).toContain('Repeated');
  const result = await replay({ titles: [clip], durationMs: 2 * MINUTE_MS });
  const film = titleOf(Timeline.constant(1200 * 625e3, 625e3));
  const long = await replay({ titles: [film], durationMs: 2 * MINUTE_MS });
  expect(result).toMatchObject({ admitted: long.admitted, lostBytes: 0, jumpDelay: { count: long.jumpDelay.count } });
  expect(result.predictedLoss).toBeCloseTo(long.predictedLoss, 6);
  expect(result.jumpDelay.count).toBeLessThan(result.admitted);
});

test('viewers who wait are counted, each with one start, and warned of', async () => {
  const habits = { streams: 100, jumpsPerHour: 600 };
  const result = await replay({ habits, choice: 'paper-1999', admitsAll: true, durationMs: 2 * MINUTE_MS });
  expect(result.startDelay.count).toBe(result.admitted);
  expect(result.waitingShare).toBeGreaterThan(0.3);
  expect(result.neverStarted).toBeGreaterThan(0);
  expect(result.warnings.join()).toContain('starts waited');
});

test('when nothing is played there is no loss to report', async () => {
  expect(await replay({ linkBytesPerSecond: 1000, habits: { streams: 2 } })).toMatchObject({
    measuredLoss: null,
    predictedLoss: null,
    warnings: [expect.stringContaining('nothing was played')],
  });
});

test('quantiles of waits above a minute are right within 1%', () => {
  const delays = new Delays();
  for (const delayMs of [0, 100_000, 200_000]) delays.add(delayMs);
  expect(Math.abs(delays.summary().p50Ms / 100_000 - 1)).toBeLessThan(0.01);
  expect(delays.summary().p99Ms).toBe(200_000);
});
