import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { isMediaFile, loadTrace } from '../../../src/media/traces/load-trace.js';
import { needProgram, needShared } from '../../support/needs.js';
import { scratchFolder } from '../../support/scratch.js';
import { BARE, load, SIZES } from './support.js';

const clip = (name) => fileURLToPath(new URL(`../../../fixtures/clips/${name}`, import.meta.url));

function probe(context, path, options) {
  const program = needProgram(context, 'ffprobe');
  return execFileSync(program, ['-v', 'quiet', ...options.split(' '), path], { encoding: 'utf8', maxBuffer: 1 << 26 });
}

function probedSizes(context, path, stream = 'v:0') {
  const { packets } = JSON.parse(probe(context, path, `-select_streams ${stream} -show_entries packet=size -of json`));
  return packets.map(({ size }) => Number(size));
}

test('every third-party media file gives the sizes that ffprobe lists', async (context) => {
  const folder = needShared(context, 'media');
  for (const name of readdirSync(folder).filter((each) => !each.endsWith('.md'))) {
    const path = join(folder, name);
    const expected = probedSizes(context, path, name.endsWith('.mp3') ? 'a:0' : 'v:0');
    expect([...(await loadTrace(path, {})).frameBytes], name).toEqual(expected);
    expect(await isMediaFile(path)).toBe(true);
  }
});

test.for(['sample.mp4', 'sample.webm', 'sample.ts'])('%s is read without ffprobe', async (name, context) => {
  const expected = probedSizes(context, clip(name));
  vi.stubEnv('PATH', '');
  onTestFinished(() => vi.unstubAllEnvs());
  const { frameBytes, fps } = await loadTrace(clip(name), { unit: 'bits' });
  expect([...frameBytes]).toEqual(expected);
  expect(fps).toBe(24);
});

test.for([
  '-show_packets -of csv',
  '-show_packets -of csv=p=0',
  '-show_packets -of csv=nk=0',
  '-show_packets -show_streams -show_format -of compact',
  '-show_packets -show_streams -show_format -of json',
  '-show_packets -of json=c=1',
  '-show_entries packet=codec_type,pts_time,size -of csv=p=0',
  '-show_entries packet=codec_type,stream_index,duration_time,size,pos -of csv',
  '-select_streams v -show_entries packet=pts_time,size,flags -of csv=p=0',
  '-select_streams v -show_entries packet=dts,dts_time,duration,size -of csv',
  '-select_streams v -show_entries packet=pts_time,size -of csv=p=0:nk=0',
  '-select_streams v -show_entries packet=duration_time,size -of json',
])('ffprobe %s', async (options, context) => {
  const sizes = [...(await loadTrace(clip('sample.ts'), {})).frameBytes];
  expect(await load(probe(context, clip('sample.ts'), options))).toMatchObject({ sizes, fps: 24 });
});

test('tracks that are only numbered need --track, and untimed packets --fps', async (context) => {
  const list = probe(context, clip('sample.mp4'), '-show_entries packet=stream_index,size -of csv');
  await expect(load(list)).rejects.toThrow('choose one with --track');
  await expect(load(list, { track: 1 })).rejects.toThrow('give --fps');
  const audio = probedSizes(context, clip('sample.mp4'), 'a:0');
  expect((await load(list, { track: 1, fps: 25 })).sizes).toEqual(audio);
  expect([...(await loadTrace(clip('sample.mp4'), { track: 1 })).frameBytes]).toEqual(audio);
});

test.for(['pts_time,pos', 'pts_time,duration', 'pts,flags'])('a list of %s has no sizes', async (entries, context) => {
  const list = probe(context, clip('sample.mp4'), `-select_streams v -show_entries packet=${entries} -of csv`);
  await expect(load(list, BARE)).rejects.toThrow('--size-column');
});

test('content outranks the name', async () => {
  const [trace, film] = ['trace.ts', 'film'].map((name) => join(scratchFolder(), name));
  writeFileSync(trace, SIZES.join('\n'));
  copyFileSync(clip('sample.ts'), film);
  expect(await Promise.all([trace, film, `${film}.gone`, '-'].map(isMediaFile))).toEqual([false, true, false, false]);
  expect([...(await loadTrace(trace, BARE)).frameBytes]).toEqual(SIZES);
});

test('bytes that are neither text nor media are refused', async () => {
  await expect(load(Buffer.alloc(5000, 1))).rejects.toThrow(/is (not|neither) text/);
});
