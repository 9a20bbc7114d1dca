import { expect, test } from 'vitest';
import { History } from '../../src/daemon/history.js';

/** Its clock has one timer at most, which `pass` fires. */
function historyOf(reading) {
  const state = { nowMs: 0, timer: undefined };
  const clock = { now: () => state.nowMs, after: (ms, action) => (state.timer = { atMs: state.nowMs + ms, action }) };
  const pass = (ms) => {
    const endMs = state.nowMs + ms;
    while (state.timer?.atMs <= endMs) {
      const { atMs, action } = state.timer;
      Object.assign(state, { nowMs: atMs, timer: undefined });
      action();
    }
    state.nowMs = endMs;
  };
  return { history: new History(clock, () => structuredClone(reading)), pass, state };
}

test('levels are kept as they are and totals as rates, and an idle history has no timer', () => {
  const reading = { levels: { viewers: 2 }, totals: { bytes: 200 }, isBusy: true };
  const { history, pass, state } = historyOf(reading);
  history.wake();
  pass(2500);
  Object.assign(reading, { levels: { viewers: 0 }, totals: { bytes: 1000 }, isBusy: false });
  pass(6000);
  expect(state.timer).toBeUndefined();
  expect(history.read().series).toEqual({ viewers: [2, 0, 0, 0], bytes: [100, 400, 0, 0] });
  pass(86_400_000);
  expect(history.read()).toMatchObject({ length: 300, series: { viewers: Array(300).fill(0) } });
});

test('a disk that leaves takes its series along, and makes no rate negative', () => {
  const reading = { levels: {}, totals: { all: 20, old: 20 }, isBusy: true };
  const { history, pass } = historyOf(reading);
  history.wake();
  pass(2500);
  reading.totals = { all: 4, new: 4 };
  pass(2000);
  expect(history.read().series).toEqual({ all: [10, 0], new: [0, 2] });
});
