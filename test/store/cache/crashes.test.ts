import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { crc32 } from '../../../src/disk/checksums.js';
import { scratchFolder } from '../../support/scratch.js';
import { BLOCK, newDisks, surveyOf } from '../array/rig.js';
import {
  allocatedBlocks,
  BYTES,
  canPunch,
  foldersOn,
  readable,
  refusePunching,
  settled,
  startCache,
  storedOf,
  write,
} from './rig.js';

function contentOf(paths: string[]): string {
  const files = paths.flatMap(foldersOn).flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  return String(files.map((path) => [path, crc32(readFileSync(path))]));
}

/** The segments that a start finds. They must all be good, with nothing else on the disks. */
async function recovered(paths: string[], punches: boolean): Promise<string> {
  const { array, found, used, warnings } = await startCache(paths, { prepare: punches ? undefined : refusePunching });
  const [file] = found;
  if (file) await settled(file);
  const segments = file ? storedOf(file) : [];
  if (file) expect(await readable(file)).toEqual(segments);
  await expect.poll(() => paths.map((path) => foldersOn(path).length)).toEqual(paths.map(() => found.length));
  expect(paths.map(allocatedBlocks)).toEqual(paths.map(() => (2 * segments.length) / paths.length));
  expect(used().map((bytes) => bytes / BLOCK)).toEqual(paths.map(allocatedBlocks));
  expect([
    paths
      .flatMap(foldersOn)
      .flatMap((folder) => readdirSync(folder))
      .includes('replacement'),
    warnings,
  ]).toEqual([false, []]);
  await array.stop();
  return file ? `${segments.join('')} ${file.notes.etag}` : 'none';
}

test.runIf(canPunch).each([
  { width: 2, punches: true, stages: ['none', '23 first', '023 first', '023 second', '03 second', 'none'] },
  { width: 1, punches: false, stages: ['none', '23 first', '023 first', '023 second', '0 second', 'none'] },
])(
  'a crash after any step leaves one stage or the next (width $width, holes $punches)',
  async ({ width, punches, stages }) => {
    const paths = await newDisks(width);
    const rig = await startCache(paths);
    const points: string[][] = [];
    let lastState = '';
    let queue: Promise<unknown> = Promise.resolve();
    paths.forEach((_, index) => {
      rig.access(index).intercept = (_name, argument, proceed) => {
        const turn = queue.then(async () => {
          for (const step of argument.steps) {
            if (step.kind === 'punch' && !punches) throw Object.assign(new Error('no holes'), { code: 'ENOTSUP' });
            await proceed({ ...argument, steps: [step] });
            const state = contentOf(paths);
            if (state === lastState) continue;
            lastState = state;
            const root = scratchFolder();
            // Node's own copy would fill the holes.
            execFileSync('cp', ['-r', `${dirname(paths[0]!)}/.`, root]);
            points.push(paths.map((_, disk) => join(root, `disk${disk}`)));
          }
          return proceed({ ...argument, steps: [] });
        });
        queue = turn.catch(() => undefined);
        return turn;
      };
    });
    const file = rig.create('/a', [...paths.keys()]);
    await write(file, 2, 4);
    await write(file, 0, 1);
    file.setNotes({ etag: 'second' });
    file.setSurvey(surveyOf(BYTES));
    await file.drop(2, 3);
    await file.remove();
    await rig.array.stop();

    const outcomes: string[] = [];
    for (const point of points) outcomes.push(await recovered(point, punches));
    // Without holes, data that a crash left in a gap can be freed only with all that follows it.
    const seen = outcomes.filter((each, index) => each !== outcomes[index - 1] && (punches || each !== ' first'));
    expect(seen).toEqual(stages);
  },
  120_000,
);
