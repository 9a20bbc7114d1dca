import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sleep } from '../../src/base/clock.js';
import { AbsentPageMemory, SharedPageMemory } from '../../src/disk/page-memory.js';
import { Timeline } from '../../src/media/timeline.js';
import { Feed } from '../../src/replication/feed.js';
import { stripeAt, stripeMap } from '../../src/scheduler/striping.js';
import { noise } from '../support/daemon.js';
import { burstyTimeline } from '../support/timelines.js';
import { arrayOf, pass, player, takeUpTo, titleOn } from './stage.js';

/** Viewers of titles of their own, with two copies each, spread over every pair of disks. */
async function audience(stage, count) {
  const timelines = [1, 2, 3, 4, 5].map((seed) => ({ timeline: burstyTimeline(625e3, 600, seed), rough: false }));
  const players = [];
  for (let i = 0; i < count; i++) {
    const playable = timelines[i % timelines.length];
    const { endByte } = playable.timeline;
    const { length } = stage.drives;
    const pair = [i % length, (i + 1 + (Math.floor(i / length) % (length - 1))) % length].map(
      (index) => stage.drives[index],
    );
    const files = pair.map(({ backing }) => [backing.add(`/${i}`, endByte)]);
    const title = titleOn(
      endByte,
      pair.map(({ scheduler }) => [scheduler]),
      files,
      String(i),
    );
    for (const copy of title.all) {
      const { open } = copy;
      // Opening reads the copy's checksums, in a turn of its disk.
      copy.open = () => copy.disks[0].run('prompt', () => sleep(stage.clock, 12)).then(open);
    }
    const admitted = player(stage, title, playable);
    if (admitted) players.push(admitted);
    await pass(stage.clock, 100, 10);
  }
  await pass(stage.clock, 30_000, 10);
  return players;
}

const largePool = (gib) => new AbsentPageMemory(2 ** 18, 4096 * gib);

test.each(['fails', 'hangs'])(
  'when one of four disks %s under a load that three can carry, nobody stalls',
  async (fault) => {
    const stage = arrayOf(4, largePool(6));
    const players = await audience(stage, 560);
    expect(players).toHaveLength(560);
    stage.drives[0].fault = fault;
    await pass(stage.clock, 90_000, 10);
    expect(players.filter(({ stalls, feed }) => stalls > 0 || feed.error || !feed.reserved).length).toBe(0);
    expect(stage.drives[0].scheduler.ledger.load.streams).toBe(0);
  },
);

test('jobs get their reserve on a full disk, and stall nobody', async () => {
  const stage = arrayOf(2, largePool(2));
  const players = await audience(stage, 450);
  expect(players.length).toBeLessThan(450);
  const [{ scheduler, backing }] = stage.drives;
  const [file, download] = [
    backing.add('/job', 1e11),
    scheduler.openUnreserved({ file: backing.add('/download', 1e12), contentKey: '' }),
  ];
  // The download leaves no spare time at all.
  download.onChange = () => download.advance(download.readyTo);
  download.seek(0);
  let copiedBytes = 0;
  void (async () => {
    for (;;) copiedBytes += (await scheduler.readBytes('background', file, copiedBytes, scheduler.turnBytes)).length;
  })();
  await pass(stage.clock, 100_000, 10);
  expect(players.filter(({ stalls }) => stalls > 0)).toEqual([]);
  expect(copiedBytes / 100).toBeGreaterThan(0.01 * 180e6);
});

test('a disk that takes ten seconds to spin up serves its viewer, and is not given up on', async () => {
  const stage = arrayOf(1, largePool(1));
  const [drive] = stage.drives;
  const conditions = [];
  stage.engine.conditionChanged = ({ condition }) => (conditions.push(condition), stage.usher.review());
  drive.fault = 'spins up';
  const title = titleOn(1e9, [[drive.scheduler]], [[drive.backing.add('/film', 1e9)]]);
  const viewer = player(stage, title, { timeline: Timeline.constant(1e9, 625e3), rough: false });
  await pass(stage.clock, 1000);
  drive.fault = undefined;
  await pass(stage.clock, 30_000);
  expect([conditions, viewer.stalls, viewer.playedMs > 15_000]).toEqual([['slow', 'good'], 0, true]);
});

test.each([true, false])(
  'through any moves, faults and jumps the bytes are right (work-ahead: %s)',
  async (workAhead) => {
    const content = noise(2_500_001);
    const memory = new SharedPageMemory(65536, 256);
    const stripesOf = (width) =>
      Array.from({ length: width }, (_, stripe) => {
        const bytes = Buffer.alloc(stripeMap(stripe, width).toStripe(content.length));
        for (let offset = 0, at = 0; offset < content.length; offset += 65536) {
          if (stripeAt(offset, width) === stripe) at += content.copy(bytes, at, offset, offset + 65536);
        }
        return bytes;
      });
    const layouts = [1, 2, 3].map(stripesOf);
    const step = fc.tuple(
      fc.constantFrom('take', 'take', 'wait', 'wait', 'move', 'switch', 'fail', 'mend', 'seek'),
      fc.nat(999),
    );
    const run = async (steps) => {
      const { clock, engine, usher, drives } = arrayOf(6, memory, { workAhead, depthMaxMs: 4000 });
      const groups = [drives.slice(0, 1), drives.slice(1, 3), drives.slice(3)];
      const files = groups.map((group, i) =>
        group.map(({ backing }, stripe) => backing.add('/film', layouts[i][stripe])),
      );
      const title = titleOn(
        content.length,
        groups.map((group) => group.map(({ scheduler }) => scheduler)),
        files,
      );
      const viewing = usher.admit(title, { timeline: Timeline.constant(content.length, 200e3), rough: false });
      const feed = new Feed(usher, clock, viewing, true);
      const check = (bytes, offset) => expect(content.subarray(offset, offset + bytes.length).equals(bytes)).toBe(true);
      feed.seek(0);
      for (const [kind, number] of steps) {
        if (kind === 'take') takeUpTo(feed, Math.min(content.length, feed.position + 200 * number), check);
        if (kind === 'wait') await pass(clock, number / 2, 20);
        if (kind === 'move') usher.vacate([viewing.seating.copy.id], true);
        if (kind === 'switch') feed.switchTo(viewing, number % 2 === 0);
        // The last copy's disks never fail, so there is always one to go to.
        if (kind === 'fail' || kind === 'mend') drives[number % 3].fault = kind === 'fail' ? 'fails' : undefined;
        if (kind === 'seek') feed.seek(2500 * number);
      }
      for (let round = 0; feed.position < content.length; round++) {
        expect([feed.error, round < 400]).toEqual([undefined, true]);
        await pass(clock, 100, 20);
        takeUpTo(feed, content.length, check);
      }
      feed.close();
      usher.release(viewing);
      await pass(clock, 1000);
      expect([engine.pool.usedBytes, engine.allStreams.size, engine.admission.link.streams]).toEqual([0, 0, 0]);
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 60 }), run), { seed: 3, numRuns: 80 });
  },
);
