import { expect, test } from 'vitest';
import { seededRandom, type Random } from '../../src/base/random.js';
import { POINTS_MAX } from '../../src/media/landmarks.js';
import { QUICK_READS_MAX } from '../../src/media/media-file.js';
import { runs } from '../support/fuzz.js';
import { RECIPES } from './recipes.js';
import { FALLBACK_BYTES_PER_SECOND, MemorySource, patched, studio, survey } from './support.js';

const make = studio(RECIPES);
const CUE_AT_TWO_SECONDS = Buffer.from('b38207', 'hex');
const CLUSTER = Buffer.from('1f43b675', 'hex');

const TIMED_FROM_THE_START = [
  ...['first.mp4', 'sidx.mp4', 'mfra.mp4', 'bare.mp4', 'first.mkv', 'last.mkv', 'live.mkv', 'film.ts'],
  ...['sound.flac', 'flac.oga', 'xing.mp3', 'once.wav'],
];

test.for(TIMED_FROM_THE_START)('%s, cut short, is timed as far as it goes', async (name, context) => {
  const bytes = make(context, name);
  const whole = (await survey(bytes, 'full')).timeline;
  const sizeBytes = Math.floor(0.55 * bytes.length) | 1;
  const { timeline, damage } = await survey(bytes.subarray(0, sizeBytes), 'full');
  expect(damage).toContain('cut short');
  expect(timeline.endByte).toBeLessThanOrEqual(sizeBytes);
  expect(Math.abs(timeline.durationMs - whole.timeAt(sizeBytes))).toBeLessThan(2000);
});

test('an MP4 that has lost its index gets the constant rate', async (context) => {
  const { timeline, damage, rough } = await survey(make(context, 'last.mp4').subarray(0, 3e6), 'quick');
  expect({ damage, rough }).toEqual({ damage: expect.stringContaining('no index'), rough: true });
  expect(timeline.meanBytesPerSecond).toBeCloseTo(FALLBACK_BYTES_PER_SECOND);
});

test('a file that is not what its name says is damaged, but an unknown one is not', async () => {
  const bytes = Buffer.alloc(100_000, 'text ');
  expect((await survey(bytes, 'quick', { name: 'film.MKV' })).damage).toBe('does not begin as a .mkv file should');
  expect((await survey(bytes, 'quick', { name: 'film.wmv' })).damage).toBeUndefined();
});

test.for<[field: string, name: string, marker: string | Buffer, after: number, value: number]>([
  ['the length of moov', 'first.mp4', 'moov', -4, 0x7fff_ffff],
  ['the length of mdat', 'last.mp4', 'mdat', -4, 0x7fff_ffff],
  ['the count of samples', 'first.mp4', 'stsz', 12, 0xffff_ffff],
  ['the count of chunks', 'first.mp4', 'stco', 8, 0xffff_ffff],
  ['the count of durations', 'first.mp4', 'stts', 8, 0xffff_ffff],
  ["a chunk's offset", 'first.mp4', 'stco', 400, 0xffff_0000],
  ["a fragment's count of samples", 'bare.mp4', 'trun', 8, 0xffff_ffff],
  ["a fragment's length", 'bare.mp4', 'mdat', -4, 0x7fff_ffff],
  ["a cluster's length", 'live.mkv', CLUSTER, 4, 0],
  ['a track', 'first.mkv', 'V_MPEG4', -2, 0],
  ['a cue', 'first.mkv', CUE_AT_TWO_SECONDS, 0, 0],
  ["the video's time scale", 'first.mp4', 'mdhd', 16, 0xffff_ffff],
])('a lie about %s is noticed, and the title is still timed', async ([, name, marker, after, value], context) => {
  const bytes = patched(make(context, name), marker, after, value);
  const { timeline, damage, readBytes } = await survey(bytes, 'full');
  expect(damage).toBeDefined();
  expect(Math.abs(timeline.durationMs - 60_000)).toBeLessThan(2500);
  expect(readBytes).toBeLessThan(1.5 * bytes.length);
});

test('a lying length in a huge file costs few reads', async (context) => {
  const bytes = patched(patched(make(context, 'first.mp4'), 'moov', -4, 0xf000_0000), 'trak', -4, 0xe000_0000);
  const result = await survey(new MemorySource(patched(bytes, 'stsz', -4, 0xd000_0000), 2 ** 36), 'full');
  expect(result.damage).toBeDefined();
  expect(result.reads).toBeLessThanOrEqual(8);
});

test('a time scale that makes the rate absurd gives way to the constant rate', async (context) => {
  const bytes = patched(make(context, 'cover.m4a'), 'mdhd', 16, 1);
  const { timeline, damage } = await survey(patched(bytes, 'elst', 8, 0), 'quick');
  expect(damage).toContain('do not fit');
  expect(timeline.meanBytesPerSecond).toBeCloseTo(FALLBACK_BYTES_PER_SECOND);
});

test.for(['live.mkv', 'film.ts', 'flac.oga', 'bare.mp4'])('%s is followed past a hole', async (name, context) => {
  const bytes = make(context, name);
  const whole = (await survey(bytes, 'full')).timeline;
  const { timeline, damage } = await survey(bytes.fill(0, 1_000_000, 1_800_000), 'full');
  expect(damage).toBeDefined();
  expect(Math.abs(timeline.timeAt(4e6) - whole.timeAt(4e6))).toBeLessThan(1000);
});

test.for(['last.mp4', 'mfra.mp4', 'last.mkv', 'film.ts'])(
  "the source's own error passes through %s",
  async (name, context) => {
    const failure = new RangeError('the disk failed');
    const source = new MemorySource(make(context, name));
    const read = source.read.bind(source);
    source.read = (offset, length) => (source.reads === 0 ? read(offset, length) : Promise.reject(failure));
    await expect(survey(source, 'quick')).rejects.toBe(failure);
  },
);

/** Spoils a few words, mostly among the headers and indexes at either end, and sometimes cuts the file. */
function spoil(bytes: Buffer, random: Random): { content: Buffer; undo(): void } {
  const below = (limit: number) => Math.floor(random() * limit);
  const saved: [number, number][] = [];
  for (let count = 1 + below(12); count > 0; count--) {
    const depth = below(Math.min(bytes.length - 4, [200, 1500, 6000, 50_000, Infinity][below(5)]));
    const at = random() < 0.6 ? depth : bytes.length - 4 - depth;
    const old = bytes.readUInt32BE(at);
    saved.unshift([at, old]);
    bytes.writeUInt32BE([0, 1, 0x7fff_ffff, 0xffff_ffff, below(2 ** 32), (old ^ (1 << below(32))) >>> 0][below(6)], at);
  }
  const content = random() < 0.25 ? bytes.subarray(0, 1 + below(bytes.length ** random())) : bytes;
  return { content, undo: () => saved.forEach(([at, old]) => bytes.writeUInt32BE(old, at)) };
}

const SEEDS = runs(40);

test.for([...TIMED_FROM_THE_START, 'last.mp4', 'pcm.mov', 'cover.m4a', 'bare.mp3', 'film.avi'])(
  '%s, spoilt at random, gives a valid survey in bounded reads',
  async (name, context) => {
    const bytes = make(context, name);
    for (let seed = 0; seed < SEEDS; seed++) {
      const { content, undo } = spoil(bytes, seededRandom(seed * 2 ** 24 + bytes.length));
      const effort = seed % 5 === 0 ? 'full' : 'quick';
      const { timeline, reads, readBytes, improvable, rough } = await survey(content, effort);
      undo();
      const about = `seed ${seed}`;
      expect(reads, about).toBeLessThanOrEqual(effort === 'quick' ? QUICK_READS_MAX / 2 : QUICK_READS_MAX);
      expect(readBytes, about).toBeLessThanOrEqual(2 * content.length);
      if (improvable) expect({ effort, rough }, about).toEqual({ effort: 'quick', rough: true });
      if (!timeline) continue;
      expect(timeline.firstByte, about).toBeGreaterThanOrEqual(0);
      expect(timeline.endByte, about).toBeLessThanOrEqual(content.length);
      expect(timeline.timesMs.length, about).toBeLessThanOrEqual(POINTS_MAX);
      expect(timeline.meanBytesPerSecond, about).toBeGreaterThan(0);
      expect(timeline.meanBytesPerSecond, about).toBeLessThan(Infinity);
    }
  },
);
