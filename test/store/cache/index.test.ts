import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { flipByte, newDisks } from '../array/rig.js';
import { failSteps, pathOf, readable, startCache, storedOf, write } from './rig.js';

async function stoppedCache() {
  const paths = await newDisks(1);
  const rig = await startCache(paths);
  const files = ['/a', '/b'].map((key) => rig.create(key, [0]));
  await Promise.all(files.map((file) => write(file, 1, 3)));
  await rig.array.stop();
  return { paths, files, index: join(paths[0]!, 'cache', 'index') };
}

async function scan(paths: string[]) {
  let manifestsRead = 0;
  const prepare = (access) => {
    access.intercept = (name, argument, proceed) => {
      if (name === 'readHeads') manifestsRead += argument.paths.filter((path) => path.endsWith('.json')).length;
      return proceed();
    };
  };
  const { found } = await startCache(paths, { prepare });
  const files = await Promise.all(found.map(async (file) => `${file.key} ${await readable(file)}`));
  return { files: files.sort(), manifestsRead };
}

test('after a clean stop the scan reads only the index, deletes it, and believes it only of folders that exist', async () => {
  const { paths, files, index } = await stoppedCache();
  rmSync(pathOf(files[0]!, 0, ''), { recursive: true });
  expect(await scan(paths)).toEqual({ files: ['/b 1,2'], manifestsRead: 0 });
  expect(existsSync(index)).toBe(false);
});

test('a rotten index is passed over', async () => {
  const { paths, index } = await stoppedCache();
  flipByte(index, 100);
  expect(await scan(paths)).toEqual({ files: ['/a 1,2', '/b 1,2'], manifestsRead: 2 });
});

test('an index that could not be deleted goes before the first change', async () => {
  const { paths, index } = await stoppedCache();
  const { found, access } = await startCache(paths, {
    prepare: (access) => failSteps(access, ({ kind }) => kind === 'remove', 'EROFS'),
  });
  expect([found.map(storedOf), existsSync(index)]).toEqual([
    [
      [1, 2],
      [1, 2],
    ],
    true,
  ]);
  failSteps(access(0), () => false, '');
  await found[0]!.drop(2, 3);
  expect(existsSync(index)).toBe(false);
});
