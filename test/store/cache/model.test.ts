import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BLOCK, newDisks } from '../array/rig.js';
import {
  allocatedBlocks,
  canPunch,
  close,
  foldersOn,
  range,
  readable,
  refusePunching,
  startCache,
  storedOf,
  write,
} from './rig.js';

const change = fc.record({
  kind: fc.constantFrom('write', 'write', 'drop'),
  at: fc.nat(15),
  count: fc.integer({ min: 1, max: 4 }),
});
const scenario = fc.record({
  width: fc.integer({ min: 1, max: 3 }),
  segmentBlocks: fc.integer({ min: 1, max: 4 }),
  blocks: fc.integer({ min: 0, max: 15 }),
  tailBytes: fc.constantFrom(1, 4097, BLOCK),
  punches: canPunch ? fc.boolean() : fc.constant(false),
  rounds: fc.array(
    fc.record({
      changes: fc.array(change, { minLength: 1, maxLength: 5 }),
      restart: fc.constantFrom('no', 'stop', 'stop, no index', 'fail'),
    }),
    { minLength: 2, maxLength: 4 },
  ),
});

test('writes and drops called at once, and restarts, leave what a plain set has, in no more space', async () => {
  const paths = await newDisks(3);
  const property = fc.asyncProperty(scenario, async ({ width, segmentBlocks, blocks, tailBytes, punches, rounds }) => {
    const options = { prepare: punches ? undefined : refusePunching };
    const [sizeBytes, segmentBytes] = [blocks * BLOCK + tailBytes, segmentBlocks * BLOCK];
    const count = Math.ceil(sizeBytes / segmentBytes);
    let rig = await startCache(paths, options);
    const create = () => rig.create('/a', range(0, width), sizeBytes, segmentBytes);
    let file = create();
    let opened = await file.open('prompt');
    const model = new Set<number>();
    try {
      for (const { changes, restart } of rounds) {
        const calls = changes.map(({ kind, at, count: length }) => {
          const [from, to] = [at % count, Math.min(count, (at % count) + length)];
          for (const segment of range(from, to)) model[kind === 'write' ? 'add' : 'delete'](segment);
          return kind === 'write' ? write(file, from, to) : file.drop(from, to);
        });
        await Promise.all(calls);
        // With no holes, a drop may take later segments with it, but never unannounced.
        const announced = rig.lost
          .splice(0)
          .flatMap((text) => range(...(text.slice(3).split('-').map(Number) as [number, number])));
        if (punches) expect(announced).toEqual([]);
        for (const segment of announced) if (!file.stored.has(segment)) model.delete(segment);
        expect(await readable(file, opened)).toEqual([...model].sort((a, b) => a - b));

        if (restart !== 'no') {
          close(file, opened);
          if (restart !== 'fail') {
            await rig.array.stop();
            if (restart !== 'stop') rmSync(join(paths[0]!, 'cache', 'index'), { force: true });
            rig = await rig.restart(paths, options);
          } else {
            rig.found.length = 0;
            rig.array.fail(rig.array.disks[0]!, 'a test');
            await rig.array.attach({ path: paths[0]! });
            await rig.cache.whenScanned();
            expect(rig.lost.splice(0)).toEqual(['/a gone']);
          }
          expect(rig.found.length).toBe(Math.min(1, model.size));
          file = rig.found[0] ?? create();
          opened = await file.open('prompt');
          await file.drop(0, 0);
          expect(await readable(file, opened)).toEqual([...model].sort((a, b) => a - b));
        }
        const bytes = storedOf(file).reduce(
          (sum, at) => sum + Math.min(segmentBytes, sizeBytes - at * segmentBytes),
          0,
        );
        await expect.poll(() => rig.used().reduce((sum, each) => sum + each)).toBe(bytes);
        expect(paths.map(allocatedBlocks)).toEqual(rig.used().map((each) => Math.round(each / BLOCK)));
      }
    } finally {
      close(file, opened);
      await file.remove();
      await rig.array.stop();
    }
    expect(paths.flatMap(foldersOn)).toEqual([]);
  });
  await fc.assert(property, { seed: 5, numRuns: 12, endOnFailure: true });
}, 120_000);
