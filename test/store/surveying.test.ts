import { appendFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FileChangedError } from '../../src/disk/disk.js';
import { clip, eventually, library, never, silence, startCatalog } from './rig.js';

/** Too long for a quick survey to read whole. */
const longStream = () => Buffer.concat(Array(Math.ceil(6e6 / clip('sample.ts').length)).fill(clip('sample.ts')));
const cutShort = () => clip('sample.mp4').subarray(0, clip('sample.mp4').length >> 1);

test('viewers share one survey, and do not wait behind a starved background survey of the title', async () => {
  const prepare = (access) => (access.backgroundReadsHeld = never);
  const { catalog, access } = await startCatalog([library({ 'a.mp4': clip('sample.mp4') })], { prepare });
  await eventually(() => expect(access.reads.background).toBeGreaterThan(0));
  const title = (await catalog.find('a.mp4'))!;
  const [one, two] = await Promise.all([catalog.survey(title), catalog.survey(title)]);
  expect(one.container).toBe('mp4');
  expect(two).toBe(one);
  expect(await catalog.survey((await catalog.find('a.mp4'))!)).toBe(one);
  expect(access.opened).toHaveLength(2);
  expect(catalog.status()).toMatchObject({ titles: 1, surveyed: 1 });
});

test('all quick surveys come before any full one, in the background', async () => {
  const root = library({ 'a.ts': longStream(), 'b.ts': longStream(), 'c.ts': longStream() });
  const { catalog, access, idle } = await startCatalog([root]);
  await idle();
  const opened = access.opened.map((path) => basename(path));
  expect([opened.slice(0, 3).sort(), opened.slice(3).sort()]).toEqual(Array(2).fill(['a.ts', 'b.ts', 'c.ts']));
  expect((await catalog.survey((await catalog.find('a.ts'))!)).improvable).toBe(false);
  expect([access.turns.prompt, access.reads.prompt, access.openFiles]).toEqual([0, 0, 0]);
});

test('a title that is asked for has its full survey first', async () => {
  const root = library({ 'a.mp3': silence(5), 'b.mp3': silence(5), 'c.mp3': silence(5), 'z.ts': longStream() });
  const gate = { open: () => {} };
  const held = new Promise<void>((resolve) => (gate.open = resolve));
  const { catalog, access, idle } = await startCatalog([root], { prepare: (a) => (a.backgroundReadsHeld = held) });
  await eventually(() => expect(access.opened).toHaveLength(2));
  const title = (await catalog.find('z.ts'))!;
  expect((await catalog.survey(title)).improvable).toBe(true);
  await eventually(() => expect(access.opened.slice(2).map((path) => basename(path))).toEqual(['z.ts', 'z.ts']));
  gate.open();
  await idle();
  expect((await catalog.survey(title)).improvable).toBe(false);
});

test('a damaged file gets one warning, across requests and restarts', async () => {
  const root = library({ 'cut.mp4': cutShort() });
  const first = await startCatalog([root]);
  await first.catalog.survey((await first.catalog.find('cut.mp4'))!);
  await first.idle();
  await first.catalog.stop();
  const second = await startCatalog([root], { stateFolder: first.stateFolder });
  expect((await second.catalog.survey((await second.catalog.find('cut.mp4'))!)).damage).toBeDefined();
  await second.idle();
  expect([...first.warnings, ...second.warnings]).toEqual([expect.stringContaining(join(root, 'cut.mp4'))]);
});

test('a file that is being copied is surveyed once it has settled, and only then reported', async () => {
  const root = library({ 'a.vtt': '' });
  const { catalog, access, warnings, idle, lists } = await startCatalog([root]);
  await idle();
  appendFileSync(join(root, 'left.mp4'), cutShort());
  await lists(['a.vtt', 'left.mp4']);
  expect((await catalog.survey((await catalog.find('left.mp4'))!)).damage).toBeDefined();
  expect(warnings).toEqual([]);

  const whole = clip('sample.mp4');
  const pieceBytes = Math.ceil(whole.length / 15);
  for (let at = 0; at < whole.length; at += pieceBytes) {
    appendFileSync(join(root, 'copied.mp4'), whole.subarray(at, at + pieceBytes));
    await sleep(20);
  }
  await idle();
  expect(access.opened.map((path) => basename(path))).toEqual(['left.mp4', 'copied.mp4']);
  expect(warnings).toEqual([expect.stringContaining('left.mp4')]);
});

test('a file that cannot be opened gets one warning, and is not tried over and over', async () => {
  const root = library({ 'a.mp3': silence(5) });
  const prepare = (access) => (access.unreadable = join(root, 'a.mp3'));
  const { catalog, access, warnings, idle } = await startCatalog([root], { prepare });
  await idle();
  const title = (await catalog.find('a.mp3'))!;
  await expect(catalog.open(title, title.copies[0])).rejects.toMatchObject({ code: 'EACCES' });
  expect(warnings).toEqual([expect.stringContaining('a.mp3 cannot be read')]);
  access.unreadable = undefined;
  expect((await catalog.survey(title)).timeline).toBeDefined();
});

test('the survey of a title that has gone says so', async () => {
  const root = library({ 'a.mp3': silence(5) });
  const { catalog } = await startCatalog([root], { prepare: (access) => (access.backgroundTurnsHeld = never) });
  const title = (await catalog.find('a.mp3'))!;
  rmSync(join(root, 'a.mp3'));
  await expect(catalog.survey(title)).rejects.toBeInstanceOf(FileChangedError);
});

test.each(['scanned', 'not yet scanned'])('short pieces beside a playlist are segments when %s', async (when) => {
  const root = library({
    'hls/index.m3u8': '#EXTM3U\n',
    'hls/0.mp3': silence(6),
    'hls/init.mp4': clip('sample.mp4').subarray(0, 32),
    'hls/whole.mp3': silence(300),
    'album/list.m3u': 'short.mp3\n',
    'album/short.mp3': silence(6),
  });
  const prepare = (access) => (access.backgroundTurnsHeld = when === 'scanned' ? undefined : never);
  const { catalog, warnings, idle } = await startCatalog([root], { prepare });
  if (when === 'scanned') await idle();
  const streamed = [];
  for (const path of ['hls/0.mp3', 'hls/init.mp4', 'hls/whole.mp3', 'hls/index.m3u8', 'album/short.mp3']) {
    if ((await catalog.find(path))!.streamed) streamed.push(path);
  }
  expect(streamed).toEqual(['hls/whole.mp3', 'album/short.mp3']);
  expect(warnings).toEqual([]);
});

test('a segment becomes a title when its playlist goes', async () => {
  const root = library({ 'index.mpd': '<MPD/>', '0.mp3': silence(6) });
  const { catalog, idle } = await startCatalog([root]);
  await idle();
  expect(catalog.status()).toMatchObject({ files: 2, titles: 0 });
  rmSync(join(root, 'index.mpd'));
  await eventually(() => expect(catalog.status()).toMatchObject({ files: 1, titles: 1, surveyed: 1 }));
});
