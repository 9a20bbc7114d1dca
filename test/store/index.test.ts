import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { open } from 'lmdb';
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/base/random.js';
import { INDEX_FORMAT } from '../../src/store/index-protocol.js';
import { scratchFolder } from '../support/scratch.js';
import { clip, fill, library, never, silence, startCatalog } from './rig.js';

/** A whole run, from start to a clean stop. */
async function run(libraries: string[], options = {}) {
  const rig = await startCatalog(libraries, options);
  await rig.idle();
  await rig.catalog.stop();
  return { ...rig, surveyed: rig.accesses.flatMap((access) => access.opened.map((path) => basename(path))).sort() };
}

async function withIndex<T>(stateFolder: string, use: (database) => T): Promise<T> {
  const database = open({ path: join(stateFolder, 'index'), encoding: 'binary', overlappingSync: false });
  try {
    return use(database);
  } finally {
    await database.close();
  }
}

test('a restart lists and serves before any scan, and surveys nothing again', async () => {
  const deep = `${'長'.repeat(80)}/`.repeat(10);
  const root = library({ 'a/film.mp4': clip('sample.mp4'), [`${deep}song.mp3`]: silence(5) });
  const first = await run([root]);
  const prepare = (access) => (access.backgroundTurnsHeld = never);
  const { catalog, access, paths } = await startCatalog([root], { stateFolder: first.stateFolder, prepare });
  expect(paths()).toEqual(['a/film.mp4', `${deep}song.mp3`]);
  expect(catalog.status()).toMatchObject({ titles: 2, surveyed: 2, scanning: true });
  for (const { path, version } of first.catalog.list({ limit: 2 })) {
    const title = (await catalog.find(path))!;
    expect(title.version).toBe(version);
    expect((await catalog.survey(title)).timeline?.durationMs).toBeGreaterThan(1000);
  }
  expect(access.opened).toEqual([]);
});

test('a restart surveys what changed or used other settings, and drops what is gone', async () => {
  const song = silence(5);
  const root = library({ 'kept.mp3': song, 'changed.mp3': song, 'old/gone.mp3': song, 'odd.avi': 'x'.repeat(5000) });
  const { stateFolder } = await run([root]);
  fill(root, { 'changed.mp3': silence(6) });
  rmSync(join(root, 'old'), { recursive: true });
  expect((await run([root], { stateFolder })).surveyed).toEqual(['changed.mp3']);
  expect((await run([root], { stateFolder, fallbackBytesPerSecond: 5 })).surveyed).toEqual(['odd.avi']);
  const keys = await withIndex(stateFolder, (database) => [...database.getKeys()]);
  expect(keys.filter((key) => key.includes('kept'))).toHaveLength(2);
  expect(keys.filter((key) => key.includes('gone'))).toEqual([]);
});

test('a library that is missing, or a bare mount point, is a warning and keeps its place in the index', async () => {
  const root = fill(join(scratchFolder(), 'films'), { 'a/song.mp3': silence(5) });
  const { stateFolder } = await run([root]);
  renameSync(root, `${root}.unmounted`);
  const missing = await run([root], { stateFolder });
  mkdirSync(root);
  const bare = await startCatalog([root], { stateFolder });
  await bare.idle();
  for (const { warnings, paths } of [missing, bare]) {
    expect(warnings).toEqual([expect.stringContaining('Is its disk mounted?')]);
    expect(paths()).toEqual([]);
  }
  expect(await bare.catalog.find('a/song.mp3')).toBeUndefined();

  renameSync(`${root}.unmounted`, root);
  await bare.lists(['a/song.mp3']);
  await bare.idle();
  expect(bare.catalog.status()).toMatchObject({ surveyed: 1, librariesAway: [] });
  expect(bare.access.opened).toEqual([]);
});

test('daemons with different libraries share a state folder', async () => {
  const stateFolder = scratchFolder();
  const libraries = [library({ 'a.mp3': silence(5) }), library({ 'a.mp3': silence(6), 'b.mp3': silence(7) })];
  const both = () => Promise.all(libraries.map((root) => run([root], { stateFolder })));
  await both();
  expect((await both()).map(({ paths, surveyed, warnings }) => [paths(), surveyed, warnings])).toEqual([
    [['a.mp3'], [], []],
    [['a.mp3', 'b.mp3'], [], []],
  ]);
});

const random = seededRandom(1);
const garbage = (bytes: Buffer) => bytes.map(() => 256 * random());
const flipped = (bytes: Buffer, text: string) =>
  Buffer.from(bytes.toString('latin1').replaceAll(text, text.toUpperCase()), 'latin1');

test.each<[string, (bytes: Buffer) => Uint8Array]>([
  ['all garbage', garbage],
  ['garbage after its header', (bytes) => Buffer.concat([bytes.subarray(0, 8192), garbage(bytes.subarray(8192))])],
  ['cut short', (bytes) => bytes.subarray(0, 8192)],
  ['wrong in one survey', (bytes) => flipped(bytes, 'container')],
])('an index that is %s is set aside and rebuilt', async (_, spoil) => {
  const root = library({ 'a.mp3': silence(5), 'b.mp3': silence(5) });
  const { stateFolder } = await run([root]);
  const file = join(stateFolder, 'index/data.mdb');
  writeFileSync(file, spoil(readFileSync(file)));

  const { catalog, warnings, idle } = await startCatalog([root], { stateFolder });
  expect((await catalog.survey((await catalog.find('a.mp3'))!)).timeline).toBeDefined();
  await idle();
  await catalog.stop();
  expect(warnings).toEqual([expect.stringContaining('is damaged')]);
  expect(existsSync(join(stateFolder, 'index.old/data.mdb'))).toBe(true);
  expect(await withIndex(stateFolder, (database) => database.getKeysCount())).toBe(1 + 2 * 2);
});

test('an index of a later version is set aside', async () => {
  const stateFolder = scratchFolder();
  await withIndex(stateFolder, (database) => database.putSync('format', Buffer.from(String(INDEX_FORMAT + 1))));
  const { warnings, surveyed } = await run([library({ 'a.mp3': silence(5) })], { stateFolder });
  expect(warnings).toEqual([expect.stringContaining('another version')]);
  expect(surveyed).toEqual(['a.mp3']);
});
