import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Timeline } from '../../src/media/timeline.js';
import { needProgram, needShared } from '../support/needs.js';
import { RECIPES } from './recipes.js';
import { packetsOf, studio, survey, worstErrorMs } from './support.js';

const make = studio(RECIPES);
const SECOND_MS = 1000;
const KEY_FRAME_INTERVAL_MS = 2000;

describe('a quick survey is exact', () => {
  test.for<[name: string, container: string, reads: number, toleranceMs: number]>([
    ['first.mp4', 'mp4', 1, 300],
    ['last.mp4', 'mp4', 2, 300],
    ['pcm.mov', 'mp4', 2, 300],
    ['trimmed.mp4', 'mp4', 2, 300],
    ['delayed.mp4', 'mp4', 2, 300],
    ['subtitled.mp4', 'mp4', 2, 300],
    ['cover.m4a', 'mp4', 2, 300],
    ['still.mp4', 'mp4', 2, 300],
    ['sidx.mp4', 'mp4', 1, KEY_FRAME_INTERVAL_MS],
    ['mfra.mp4', 'mp4', 2, KEY_FRAME_INTERVAL_MS],
    ['opening.mp4', 'mp4', 3, KEY_FRAME_INTERVAL_MS],
    ['smooth.ismv', 'mp4', 2, KEY_FRAME_INTERVAL_MS],
    ['first.mkv', 'matroska', 1, KEY_FRAME_INTERVAL_MS],
    ['last.mkv', 'matroska', 2, KEY_FRAME_INTERVAL_MS],
    ['late.mkv', 'matroska', 2, KEY_FRAME_INTERVAL_MS],
    ['vorbis.ogg', 'ogg', 2, SECOND_MS],
    ['sound.opus', 'ogg', 2, 100],
    ['theora.ogv', 'ogg', 3, SECOND_MS],
    ['constant.mp3', 'mp3', 1, 100],
    ['cover.mp3', 'mp3', 3, 300],
    ['mpeg2.mp3', 'mp3', 2, 300],
    ['layer2.mp2', 'mp3', 3, 100],
    ['once.wav', 'wav', 1, 100],
  ])('%s, as %s in %i reads', async ([name, container, reads, toleranceMs], context) => {
    const bytes = make(context, name);
    const packets = packetsOf(context, bytes);
    const result = await survey(bytes, 'quick', { name: 'misnamed.avi' });
    expect(result).toMatchObject({ container, reads, rough: false, improvable: false });
    expect(result.damage).toBeUndefined();
    expect(worstErrorMs(result.timeline, packets)).toBeLessThanOrEqual(toleranceMs);
    expect(Math.abs(result.timeline.durationMs - packets.at(-1)!.timeMs)).toBeLessThan(500);
    expect(result.timeline.durationMs / (result.timeline.timesMs.length - 1)).toBeGreaterThan(200);
  });
});

describe('a quick survey estimates, and a full one is exact', () => {
  test.for([
    ['bare.mp4', 'mp4'],
    ['dash.mp4', 'mp4'],
    ['long-fragments.mp4', 'mp4'],
    ['live.mkv', 'matroska'],
    ['sound.mka', 'matroska'],
    ['film.ts', 'mpegts'],
    ['film.m2ts', 'mpegts'],
    ['wrap.ts', 'mpegts'],
    ['cover.flac', 'flac'],
    ['flac.oga', 'ogg'],
    ['xing.mp3', 'mp3'],
    ['bare.mp3', 'mp3'],
  ])('%s, as %s', async ([name, container], context) => {
    const bytes = make(context, name);
    const packets = packetsOf(context, bytes);
    const durationMs = packets.at(-1)!.timeMs;
    // The rate varies so much that a constant one would fail.
    const constant = Timeline.constant(bytes.length, (1000 * bytes.length) / durationMs);
    expect(worstErrorMs(constant, packets)).toBeGreaterThan(5 * SECOND_MS);

    const quick = await survey(bytes, 'quick');
    expect(quick).toMatchObject({ container, rough: true, improvable: true });
    expect(quick.reads).toBeLessThanOrEqual(8);
    expect(Math.abs(quick.timeline.durationMs / durationMs - 1)).toBeLessThan(0.15);

    const full = await survey(bytes, 'full');
    expect(full).toMatchObject({ container, rough: false, improvable: false });
    expect([quick.damage, full.damage]).toEqual([undefined, undefined]);
    expect(worstErrorMs(full.timeline, packets)).toBeLessThan(SECOND_MS / 2);
    expect(full.readBytes).toBeLessThan(1.3 * bytes.length);
  });
});

test('a fast transport stream is sampled rather than read through', async (context) => {
  const bytes = make(context, 'fast.ts');
  const { timeline, readBytes, rough } = await survey(bytes, 'full');
  expect(rough).toBe(false);
  expect(worstErrorMs(timeline, packetsOf(context, bytes))).toBeLessThan(SECOND_MS);
  expect(readBytes).toBeLessThan(bytes.length / 5);
});

test.for([
  ['the clock goes back', 'film.ts', 'film.ts'],
  ['the clock leaps ahead', 'wrap.ts', 'ahead.ts'],
  ['the programme changes', 'film.ts', 'renumbered.ts'],
  ['Ogg streams are chained', 'vorbis.ogg', 'sound.opus'],
  ['MP3 files are joined', 'constant.mp3', 'cover.mp3'],
])('play time runs on where %s', async ([, firstName, secondName], context) => {
  const [first, second] = [make(context, firstName), make(context, secondName)];
  const { durationMs } = (await survey(first, 'full')).timeline;
  const later = packetsOf(context, second).map(({ timeMs, offset }) => ({
    timeMs: timeMs + durationMs,
    offset: offset + first.length,
  }));
  const joined = await survey(Buffer.concat([first, second]), 'full');
  expect(joined.damage).toBeUndefined();
  expect(worstErrorMs(joined.timeline, later)).toBeLessThan(SECOND_MS);

  const quick = await survey(Buffer.concat([first, second]), 'quick');
  expect(Math.abs(quick.timeline.durationMs / joined.timeline.durationMs - 1)).toBeLessThan(0.3);
});

test("a FLAC file's seek table gives a quick estimate in one read", async (context) => {
  const plain = make(context, 'sound.flac');
  const packets = packetsOf(context, plain);
  const points = packets.filter((_, index) => index % 50 === 0);
  const table = Buffer.alloc(4 + 18 * points.length);
  table.writeUInt32BE(0x0300_0000 + 18 * points.length);
  points.forEach(({ timeMs, offset }, index) => {
    table.writeBigUInt64BE(BigInt(Math.round(timeMs * 44.1)), 4 + 18 * index);
    table.writeBigUInt64BE(BigInt(offset - packets[0].offset), 12 + 18 * index);
  });
  const streamInfoEnd = 42;
  const bytes = Buffer.concat([plain.subarray(0, streamInfoEnd), table, plain.subarray(streamInfoEnd)]);
  const { timeline, reads } = await survey(bytes, 'quick');
  expect(reads).toBe(1);
  expect(worstErrorMs(timeline, packetsOf(context, bytes))).toBeLessThan(points[1].timeMs);
});

test('an initialization segment and an empty file have nothing to play', async (context) => {
  const bytes = make(context, 'bare.mp4');
  for (const content of [bytes.subarray(0, bytes.indexOf('moof') - 4), Buffer.alloc(0)]) {
    const { timeline, damage } = await survey(content, 'quick', { name: 'init.mp4' });
    expect([timeline, damage]).toEqual([undefined, undefined]);
  }
});

test('every shared file agrees with ffprobe to within a second', async (context) => {
  const folder = needShared(context, 'media');
  const ffprobe = needProgram(context, 'ffprobe');
  const names = readdirSync(folder).filter((name) => name !== 'README.md');
  expect(names.length).toBeGreaterThan(0);
  for (const name of names) {
    const bytes = readFileSync(join(folder, name));
    const { timeline, rough, damage } = await survey(bytes, 'full', { name, ffprobe });
    expect({ name, rough, damage }).toEqual({ name, rough: false, damage: undefined });
    expect(worstErrorMs(timeline, packetsOf(context, bytes)), name).toBeLessThan(SECOND_MS);
  }
});
