import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { VirtualClock } from '../../../src/base/clock.js';
import { PATIENCE_MS } from '../../../src/store/array/attacher.js';
import { seal } from '../../../src/store/array/format.js';
import { initDisk } from '../../../src/store/array/init-disk.js';
import { DiskLockedError } from '../../../src/store/array/managed-array.js';
import { scratchFolder } from '../../support/scratch.js';
import { entries, eventually, flipByte, never, newDisks, startArray } from './rig.js';

const marker = (path: string) => join(path, 'rondo-disk.json');

test('initDisk marks a folder once, and makes no more than one level', async () => {
  const path = join(scratchFolder(), 'disk');
  await expect(initDisk(join(path, 'deeper'))).rejects.toThrow(/does not exist/);
  const results = await Promise.all([initDisk(path), initDisk(path)]);
  expect(results.map(({ created }) => created).sort()).toEqual([false, true]);
  expect(results[0].id).toBe(results[1].id);
  expect(await initDisk(path)).toEqual({ id: results[0].id, created: false });
  for (const content of ['junk', '{"format":2}']) {
    writeFileSync(marker(path), content);
    await expect(initDisk(path)).rejects.toThrow(/is corrupt|upgrade Rondo/);
    expect(readFileSync(marker(path), 'utf8')).toBe(content);
  }
});

test('a disk with a corrupt marker is missing, until initDisk restores the marker from a manifest', async () => {
  const [path] = (await newDisks(1)) as [string];
  const first = await startArray([path]);
  await first.add('a', [0]);
  await first.array.stop();
  flipByte(marker(path), 30);
  const { array, states } = await first.restart();
  expect([states(), array.added('a')!.copies[0]!.state]).toEqual([['missing'], 'incomplete']);
  await expect(array.attach({ path })).rejects.toThrow(/is corrupt/);
  expect(await initDisk(path)).toEqual({ id: first.array.disks[0]!.id, created: false });
  expect(await array.attach({ path })).toBe(array.disks[0]);
  expect([states(), array.added('a')!.copies[0]!.state]).toEqual([['online'], 'good']);
});

test('unusable disks are missing, with a reason and one warning each, and are left untouched', async () => {
  const [good, later] = (await newDisks(2)) as [string, string];
  const [bare, clone] = [scratchFolder(), scratchFolder()];
  cpSync(good, clone, { recursive: true });
  writeFileSync(marker(later), seal({ format: 2 }));
  const { array, states, warnings } = await startArray([good, bare, join(bare, 'absent'), later, clone]);
  expect(states()).toEqual(['online', 'missing', 'missing', 'missing', 'missing']);
  const reasons = [/no marker/, /no marker/, /format 2/, /same identity/].map((each) => expect.stringMatching(each));
  expect([array.disks.slice(1).map(({ reason }) => reason), warnings]).toEqual([reasons, reasons]);
  await expect(array.attach({ path: clone })).rejects.toThrow(/same identity/);
  expect(readdirSync(bare)).toEqual([]);
});

test('start-up waits for a disk that spins up, but not for one that hangs', async () => {
  const paths = await newDisks(2);
  const clock = new VirtualClock();
  const asked = new Set<string>();
  let spunUp = false;
  let attached = false;
  const starting = startArray(paths, {
    clock,
    prepare: (access) => {
      access.intercept = async (name, _argument, proceed) => {
        asked.add(access.id);
        if (access.id === paths[1]) return never;
        if (!spunUp) await new Promise<void>((resolve) => clock.after(10_000, resolve));
        spunUp = true;
        return proceed().finally(() => (attached ||= name === 'change'));
      };
    },
  });
  await eventually(() => expect(asked.size).toBe(2));
  clock.advance(10_000);
  await eventually(() => expect(attached).toBe(true));
  clock.advance(PATIENCE_MS - 10_000);
  const { array, states } = await starting;
  expect([states(), array.disks[1]!.reason]).toEqual([['online', 'missing'], expect.stringMatching(/no answer/)]);
});

test('draining is kept on the disk itself, and attach ends it', async () => {
  const paths = await newDisks(1);
  const first = await startArray(paths);
  await first.array.drain(first.array.disks[0]!);
  const second = await first.restart(paths, { stateFolder: scratchFolder() });
  await expect(second.add('a', [0])).rejects.toThrow(/is draining/);
  await second.array.attach({ path: paths[0]! });
  expect((await second.restart()).states()).toEqual(['online']);
});

test('a new disk takes the place of a failed one, and the titles of that one stay listed', async () => {
  const [path] = (await newDisks(1)) as [string];
  const { array, add, states } = await startArray([path]);
  const copy = await add('a', [0]);
  array.fail(array.disks[0]!, 'it clicks');
  renameSync(path, `${path}-old`);
  await initDisk(path);
  await array.attach({ path });
  expect([states(), copy.disks, copy.state]).toEqual([['online'], [undefined], 'incomplete']);
  await array.removeTitle(copy.title);
  await array.attach({ path: `${path}-old` });
  expect([[...array.titles()], entries([path, `${path}-old`])]).toEqual([[], []]);
});

test.runIf(process.platform === 'linux')('a disk is locked until the process that holds it dies', async () => {
  const [held, free] = (await newDisks(2)) as [string, string];
  const child = fork(new URL('holder.js', import.meta.url), [scratchFolder(), held], { execArgv: [] });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'message');
  await expect(startArray([free, held])).rejects.toThrow(DiskLockedError);
  child.kill('SIGKILL');
  await once(child, 'exit');
  expect((await startArray([free, held])).states()).toEqual(['online', 'online']);
});
