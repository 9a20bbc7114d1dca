// Layouts that ffmpeg does not write, or that would be too large to write: only the index is made, box by box.

import { expect, test } from 'vitest';
import { POINTS_MAX } from '../../src/media/landmarks.js';
import { MemorySource, survey } from './support.js';

const FRAMES_PER_SECOND = 25;
const MEDIA_START = 2 ** 24;

function words(values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, i) => bytes.writeUInt32BE(value >>> 0, 4 * i));
  return bytes;
}

function box(type: string, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([words([8 + body.length]), Buffer.from(type), body]);
}

interface TrackPlan {
  handler: 'vide' | 'soun';
  seconds: number;
  /** Each second is one chunk. */
  chunkOffset(second: number): number;
  frameBytes: number;
  /** Lengths and starts in seconds. */
  edits?: [length: number, start: number][];
  compact?: boolean;
}

function trak({ handler, seconds, chunkOffset, frameBytes, edits, compact }: TrackPlan): Buffer {
  const frames = seconds * FRAMES_PER_SECOND;
  const offsets = Array.from({ length: seconds }, (_, second) => MEDIA_START + chunkOffset(second));
  const tables = [
    box('stts', words([0, 1, frames, 1])),
    box('stsc', words([0, 1, 1, FRAMES_PER_SECOND, 1])),
    compact
      ? box('stz2', words([0, 16, frames]), Buffer.alloc(2 * frames, words([frameBytes]).subarray(2)))
      : box('stsz', words([0, 0, frames]), Buffer.alloc(4 * frames, words([frameBytes]))),
    box('co64', words([0, seconds]), words(offsets.flatMap((offset) => [Math.floor(offset / 2 ** 32), offset]))),
  ];
  const rows = edits?.flatMap(([length, start]) => [1000 * length, start * FRAMES_PER_SECOND, 0x1_0000]);
  return box(
    'trak',
    rows ? box('edts', box('elst', words([0, edits!.length, ...rows]))) : Buffer.alloc(0),
    box(
      'mdia',
      box('mdhd', words([0, 0, 0, FRAMES_PER_SECOND, frames])),
      box('hdlr', words([0, 0]), Buffer.from(handler)),
      box('minf', box('stbl', ...tables)),
    ),
  );
}

function movie(mediaBytes: number, ...plans: TrackPlan[]): MemorySource {
  const moov = box('moov', box('mvhd', words([0, 0, 0, 1000, 0])), ...plans.map(trak));
  return new MemorySource(Buffer.concat([box('ftyp', Buffer.from('isom')), moov]), MEDIA_START + mediaBytes);
}

/** Video at 1,000,000 bytes a second and sound at 25,000, a second of one and then of the other. */
function interleaved(seconds: number): MemorySource {
  return movie(
    seconds * 1_025_000,
    { handler: 'vide', seconds, frameBytes: 40_000, chunkOffset: (second) => 1_025_000 * second },
    { handler: 'soun', seconds, frameBytes: 1000, chunkOffset: (second) => 1_025_000 * second + 1e6, compact: true },
  );
}

test('three hours and 11 GB are timed from the index alone', async () => {
  const { timeline, rough, damage, reads } = await survey(interleaved(3 * 3600), 'quick');
  expect({ rough, damage, reads }).toEqual({ rough: false, damage: undefined, reads: 3 });
  expect(timeline.durationMs).toBeCloseTo(3 * 3_600_000);
  expect(timeline.timesMs[1]).toBe(250);
  expect(timeline.offsetAt(10_000_000)).toBe(MEDIA_START + 10_000 * 1_025_000);
});

test('twenty hours keep to the limit of points, and let other work run meanwhile', async () => {
  const source = interleaved(20 * 3600);
  let turns = 0;
  const count = () => {
    turns++;
    next = setImmediate(count);
  };
  let next = setImmediate(count);
  const { timeline } = await survey(source, 'quick');
  clearImmediate(next);
  expect(turns).toBeGreaterThan(0);
  expect(timeline.timesMs.length).toBeLessThanOrEqual(POINTS_MAX);
  expect(timeline.offsetAt(70_000_000)).toBe(MEDIA_START + 70_000 * 1_025_000);
});

test.for([
  ['after', 0, 600e6],
  ['before', 15e6, 0],
] as const)('sound that is stored %s all the video does not make the file due at once', async ([, video, sound]) => {
  const source = movie(
    615e6,
    { handler: 'vide', seconds: 600, frameBytes: 40_000, chunkOffset: (second) => video + 1e6 * second },
    { handler: 'soun', seconds: 600, frameBytes: 1000, chunkOffset: (second) => sound + 25_000 * second },
  );
  const { timeline, rough, improvable } = await survey(source, 'quick');
  expect({ rough, improvable }).toEqual({ rough: true, improvable: false });
  expect(timeline.firstByte).toBe(MEDIA_START + video);
  expect(timeline.offsetAt(300_000)).toBe(MEDIA_START + video + 300e6);
});

test('an edit list cuts the start, the middle and the end', async () => {
  const edits: TrackPlan['edits'] = [
    [10, 20],
    [10, 50],
  ];
  const plan = { handler: 'vide', seconds: 100, frameBytes: 40_000, edits } as const;
  const { timeline } = await survey(movie(100e6, { ...plan, chunkOffset: (second) => 1e6 * second }), 'quick');
  expect(timeline.durationMs).toBe(20_000);
  expect([5000, 15_000, 20_000].map((timeMs) => timeline.offsetAt(timeMs) - MEDIA_START)).toEqual([25e6, 55e6, 60e6]);
});
