import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SharedPageMemory } from '../../src/disk/page-memory.js';
import { Timeline } from '../../src/media/timeline.js';
import { noise } from '../support/daemon.js';
import { workbench } from './workbench.js';

const contents = [noise(3_000_001, 1), noise(700_000, 2)];
const memory = new SharedPageMemory(16384, 128);

const action = fc.record({
  kind: fc.constantFrom('seek', 'nudge', 'take', 'take', 'take', 'wait', 'wait', 'reopen', 'break'),
  client: fc.nat(5),
  amount: fc.integer({ min: 0, max: 1000 }).map((thousandths) => thousandths / 1000),
});

test.each([true, false])(
  'any mix of seeks, aborts and read errors gives the right bytes (work-ahead: %s)',
  (workAhead) => {
    let comparedBytes = 0;
    const run = (actions) => {
      const { backing, engine, scheduler, clock, faults } = workbench({ memory, rules: { workAhead } });
      const sources = contents.map((bytes, i) => ({ file: backing.add(`/${i}`, bytes), contentKey: String(i) }));
      const playable = { timeline: Timeline.constant(3e6, 50e3), rough: false };
      const reservations = Array.from({ length: 4 }, () => engine.reserve([[scheduler]], playable));
      const open = (client, offset) => {
        const source = sources[client % 2];
        const stream = reservations[client]?.open(source) ?? scheduler.openUnreserved(source);
        stream.seek(offset);
        return stream;
      };
      const streams = Array.from({ length: 6 }, (_, client) => open(client, 0));
      // Loans are checked late, so that a page which is reused too soon shows.
      const loans = [];
      const settle = ({ loan, content, offset }) => {
        expect(content.subarray(offset, offset + loan.bytes.length).equals(loan.bytes)).toBe(true);
        comparedBytes += loan.bytes.length;
        loan.release();
      };
      const take = (client, bytes) => {
        const stream = streams[client];
        const end = stream.position + bytes;
        while (stream.position < Math.min(end, stream.readyTo)) {
          const loan = stream.lend(end);
          loans.push({ loan, content: contents[client % 2], offset: stream.position });
          stream.advance(stream.position + loan.bytes.length);
          if (loans.length > 4) settle(loans.shift());
        }
      };
      for (const { kind, client, amount } of actions) {
        const stream = streams[client];
        const last = stream.file.sizeBytes - 1;
        if (kind === 'seek') stream.seek(Math.floor(amount * last));
        if (kind === 'nudge')
          stream.seek(Math.max(0, Math.min(last, stream.position + Math.floor((amount - 0.5) * 40_000))));
        if (kind === 'take') take(client, Math.ceil(amount * 200_000));
        if (kind === 'wait') clock.advance(amount ** 3 * 2000);
        if (kind === 'reopen') streams[client] = (stream.close(), open(client, Math.floor(amount * last)));
        if (kind === 'break') faults.fails = () => ((faults.fails = () => false), true);
      }
      // Whatever has happened, each can still get to the end.
      faults.fails = () => false;
      streams.forEach((stream) => stream.seek(stream.position));
      for (let round = 0; streams.some(({ position, file }) => position < file.sizeBytes); round++) {
        expect(round).toBeLessThan(2000);
        clock.advance(100);
        streams.forEach((_, client) => take(client, Infinity));
      }
      loans.forEach(settle);
      streams.forEach((stream) => stream.close());
      clock.advance(1000);
      expect(engine.pool.usedBytes).toBe(0);
    };
    fc.assert(fc.property(fc.array(action, { minLength: 50, maxLength: 200 }), run), { seed: 7, numRuns: 40 });
    expect(comparedBytes).toBeGreaterThan(1e8);
  },
);

test('a failed read reaches its stream after the bytes before it, and a new request tries again', () => {
  const { admit, gulp, clock, faults, engine } = workbench();
  faults.fails = ({ offset, length }) => offset <= 5e6 && 5e6 < offset + length;
  const stream = gulp(admit());
  clock.advance(5000);
  expect(stream.error?.message).toBe('bad sector');
  expect(stream.position).toBeGreaterThan(1e6);
  expect(stream.position).toBeLessThanOrEqual(5e6);
  faults.fails = () => false;
  stream.seek(stream.position, 2e7);
  clock.advance(5000);
  expect([stream.error, stream.position >= 2e7]).toEqual([undefined, true]);
  stream.close();
  expect(engine.pool.usedBytes).toBe(0);
});

test('a copy out of a file works through however few pages are free', async () => {
  const { backing, scheduler, clock, engine } = workbench({ memory });
  const file = backing.add('/a', contents[0]);
  while (engine.pool.availableBytes > 2 * 16384) engine.pool.allocate();
  for (const [offset, length] of [
    [12345, 200_000],
    [2_999_990, 100],
    [4e6, 10],
  ]) {
    const bytes = await clock.settle(scheduler.readBytes('prompt', file, offset, length));
    expect(contents[0].subarray(offset, offset + length).equals(bytes)).toBe(true);
  }
});
