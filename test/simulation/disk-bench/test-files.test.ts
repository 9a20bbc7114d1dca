import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { UsageError } from '../../../src/base/errors.js';
import { SharedPageMemory } from '../../../src/disk/page-memory.js';
import { RealDisk } from '../../../src/disk/real-disk.js';
import { LARGE_BYTES } from '../../../src/simulation/disk-bench/large-files.js';
import { scratchBytesFor } from '../../../src/simulation/disk-bench/scratch-file.js';
import { obtainTestFiles } from '../../../src/simulation/disk-bench/test-files.js';
import { needProgram } from '../../support/needs.js';
import { scratchFolder } from '../../support/scratch.js';

const MIB = 2 ** 20;
const content = randomBytes(LARGE_BYTES);

function setUp() {
  const folder = scratchFolder();
  const memory = new SharedPageMemory(65536, 1);
  const disk = new RealDisk({ memory });
  onTestFinished(() => disk.stop());
  const obtain = (options) =>
    obtainTestFiles(folder, { disk, wantedBytes: 8 * MIB, signal: new AbortController().signal, ...options });
  const write = (name, bytes = content) => {
    const path = join(folder, name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, bytes, { flush: true });
    return path;
  };
  return { folder, memory, disk, obtain, write };
}

/** The files under a folder that this process holds open, removed or not. */
function openUnder(folder) {
  const target = (name) => fs.existsSync(`/proc/self/fd/${name}`) && fs.readlinkSync(`/proc/self/fd/${name}`);
  return fs
    .readdirSync('/proc/self/fd')
    .map(target)
    .filter((path) => path && path.startsWith(folder));
}

test('large files are used once each, and small, sparse and linked ones are not', async () => {
  const { folder, obtain, write } = setUp();
  const large = [write('a.mp4'), write('deep/er/b.mp4')];
  write('small.mp4', 'small');
  fs.truncateSync(write('sparse.mp4', ''), 10 * LARGE_BYTES);
  fs.symlinkSync(large[0], join(folder, 'link.mp4'));
  fs.symlinkSync(folder, join(folder, 'loop'));
  const found = await obtain({ wantedBytes: 2 * LARGE_BYTES });
  expect([found.scratch, found.files.map((file) => file.realPath).sort()]).toEqual([false, large]);
  await found.release();
  expect(openUnder(folder)).toEqual([]);
  expect(fs.readFileSync(large[0]).equals(content)).toBe(true);
});

test('a preallocated file is not used', async (context) => {
  const { folder, obtain } = setUp();
  if (fs.statfsSync(folder).type !== 0xef53) context.skip('the temporary folder is not on ext4');
  execFileSync(needProgram(context, 'fallocate'), ['--length', String(LARGE_BYTES), join(folder, 'download.part')]);
  expect((await obtain()).scratch).toBe(true);
});

test('a scratch file is incompressible, never seen in its folder, and gone on release', async () => {
  const { folder, memory, disk, obtain } = setUp();
  const seen = [];
  const found = await obtain({ onProgress: () => seen.push(...fs.readdirSync(folder)) });
  const [file] = found.files;
  expect([found.scratch, file.sizeBytes, seen, fs.readdirSync(folder)]).toEqual([true, 8 * MIB, [], []]);
  expect(
    await new Promise((done) => disk.read({ file, offset: MIB, length: 65536, slots: [0] }, done)),
  ).toBeUndefined();
  expect(gzipSync(memory.view(0, 0, 65536)).length).toBeGreaterThan(65536);
  await found.release();
  expect(openUnder(folder)).toEqual([]);
});

test('where a removed file cannot be opened, the scratch file keeps its name until release', async () => {
  const { folder, disk, obtain } = setUp();
  const open = (path) => (path.startsWith('/proc/') ? Promise.reject(new Error('ENOENT')) : disk.open(path));
  const found = await obtain({ disk: { open, close: (file) => disk.close(file) } });
  expect(fs.readdirSync(folder)).toHaveLength(1);
  await found.release();
  expect([fs.readdirSync(folder), openUnder(folder)]).toEqual([[], []]);
});

test('an abort while writing leaves nothing, although other files would do', async () => {
  const { folder, obtain, write } = setUp();
  write('a.mp4');
  const controller = new AbortController();
  const onProgress = (share) => share > 0 && controller.abort(new Error('stopped'));
  await expect(obtain({ wantedBytes: 1024 * MIB, signal: controller.signal, onProgress })).rejects.toThrow(/^stopped$/);
  expect([fs.readdirSync(folder), openUnder(folder)]).toEqual([['a.mp4'], []]);
});

test('a scratch file stops growing when its time is up', async () => {
  const { files } = await setUp().obtain({ wantedBytes: 1024 * MIB, writeMsMax: 0.001 });
  expect(files[0].sizeBytes).toBeGreaterThanOrEqual(LARGE_BYTES);
  expect(files[0].sizeBytes).toBeLessThan(1024 * MIB);
});

test('a scratch file takes half of the free space at most', () => {
  expect([scratchBytesFor(1024 * MIB, 1e12), scratchBytesFor(1024 * MIB, 210 * MIB)]).toEqual([1024 * MIB, 104 * MIB]);
  expect(() => scratchBytesFor(1024 * MIB, 40 * MIB)).toThrow('it has 40 MiB free, and needs 64 MiB');
});

test('a path that is no folder is a wrong call', async () => {
  const { folder, disk, write } = setUp();
  for (const path of [join(folder, 'absent'), write('file', '')]) {
    const options = { disk, wantedBytes: MIB, signal: new AbortController().signal };
    await expect(obtainTestFiles(path, options)).rejects.toThrow(UsageError);
  }
});
