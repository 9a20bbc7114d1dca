import { afterEach, expect, test, vi } from 'vitest';
import { SeekGate } from '../../src/disk/seek-gate.js';

afterEach(() => vi.restoreAllMocks());

function setUp() {
  const cell = SeekGate.newCell();
  const wait = vi.spyOn(Atomics, 'wait');
  /** Whether a second thread's gate had to wait. */
  const otherWaits = () => {
    wait.mockClear();
    new SeekGate(cell).pass();
    return wait.mock.results[0].value !== 'not-equal';
  };
  return { gate: new SeekGate(cell), otherWaits };
}

test('the other thread waits only during a lead, and not for ever', () => {
  const { gate, otherWaits } = setUp();
  expect([otherWaits(), gate.hold(otherWaits), otherWaits()]).toEqual([false, true, false]);
});

test('a lead that fails leaves the gate open', () => {
  const { gate, otherWaits } = setUp();
  const fail = () => {
    throw new Error('EIO');
  };
  expect(() => gate.hold(fail)).toThrow('EIO');
  expect(otherWaits()).toBe(false);
});
