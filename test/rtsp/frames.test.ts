import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unlace } from '../../src/media/frames/matroska-blocks.js';
import { openProgramme } from '../../src/media/frames/open.js';
import { START, UnsupportedError } from '../../src/media/frames/programme.js';
import { readSamples, Samples, WAITING_BYTES_MAX } from '../../src/media/frames/samples.js';
import { entryAt, framesFrom } from '../../src/media/frames/seeking.js';
import { DamageError } from '../../src/media/media-file.js';
import { formatOf, PAYLOAD_BYTES_MAX } from '../../src/rtsp/payloads.js';
import { MemorySource, survey } from '../media/support.js';
import { runs } from '../support/fuzz.js';
import { FPS, FRAMES, KEY_EVERY } from './clips.js';
import { sharedClips } from './rig.js';

const clip = sharedClips();
const FRAGMENTED = ['fragments.mp4', 'first-fragment-in-moov.mp4', 'fragment-for-each-track.mp4'];
const COPIES = ['clip.mkv', 'no-cues.mkv', ...FRAGMENTED];
const ALL = ['b-frames.mp4', 'clip.ts', 'clip.m2ts', ...COPIES];

async function open(bytes, timeline = undefined) {
  const cursor = { read: async (offset, length) => bytes.subarray(offset, offset + length) };
  const cursors = { main: cursor, side: cursor };
  const programme = await openProgramme(
    new MemorySource(bytes),
    'any',
    timeline ?? (await survey(bytes, 'full')).timeline,
  );
  const from = async (entry) => {
    const frames = [];
    for await (const frame of framesFrom(programme, cursors, entry)) frames.push(frame);
    return frames;
  };
  return { programme, from, entryAt: (timeMs) => entryAt(programme, cursors, timeMs) };
}

const openClip = async (context, name) => open(readFileSync(await clip(context, name)));
const bytesOf = (frames, track) =>
  frames.filter((frame) => frame.track === track).map(({ bytes }) => bytes.toString('hex'));

test.for(COPIES)(
  '%s has the frames of the MP4 that it was made from, with sound beside its pictures',
  async (name, context) => {
    const [original, copy] = await Promise.all(
      ['b-frames.mp4', name].map(async (each) => (await openClip(context, each)).from(START)),
    );
    expect(bytesOf(original, 0)).toHaveLength(FRAMES);
    for (const track of [0, 1]) expect(bytesOf(copy, track)).toEqual(bytesOf(original, track));
    for (const [at, { dueMs }] of copy.entries())
      expect(dueMs).toBeGreaterThan((copy[at - 1]?.dueMs ?? -Infinity) - 200);
  },
);

test.for(['clip.ts', 'clip.m2ts'])(
  'the packets of %s are passed on as they are, with one to close them',
  async (name, context) => {
    const file = readFileSync(await clip(context, name));
    const stride = name === 'clip.ts' ? 188 : 192;
    const packets = Array.from({ length: file.length / stride }, (_, at) =>
      file.subarray((at + 1) * stride - 188, (at + 1) * stride),
    );
    const sent = Buffer.concat((await (await open(file)).from(START)).map(({ bytes }) => bytes));
    expect(sent.subarray(0, -188).equals(Buffer.concat(packets))).toBe(true);
  },
);

test.for(ALL)('a seek in %s lands on the key frame at or before its target', async (name, context) => {
  const title = await openClip(context, name);
  const keysMs = (await title.from(START))
    .filter(({ track, isKey }) => track === 0 && isKey)
    .map(({ showMs }) => showMs);
  expect(keysMs).toHaveLength(FRAMES / KEY_EVERY);
  for (const [at, keyMs] of keysMs.entries()) {
    for (const targetMs of [keyMs, keyMs + (1000 * KEY_EVERY) / FPS - 5]) {
      const pictures = (await title.from(await title.entryAt(targetMs))).filter(({ track }) => track === 0);
      expect(pictures.find(({ isKey }) => isKey).showMs).toBeCloseTo(keyMs, 1);
      if (at > 0) expect([pictures[0].isKey, pictures.length]).toEqual([true, FRAMES - at * KEY_EVERY]);
    }
  }
});

test('a transport stream runs on across a break in its clock, and can be sought after it', async (context) => {
  const once = readFileSync(await clip(context, 'clip.ts'));
  const title = await open(Buffer.concat([once, once, once]));
  const frames = await title.from(START);
  const stepsMs = frames.slice(2).map(({ dueMs }, at) => dueMs - frames[at + 1].dueMs);
  expect([Math.min(...stepsMs), Math.max(...stepsMs)].map(Math.round)).toEqual([40, 50]);
  const { timeMs } = await title.entryAt(7300);
  expect(timeMs).toBeGreaterThan(6800);
  expect(timeMs).toBeLessThanOrEqual(7300);
});

test.for(['b-frames.mp4', 'h265.mp4', 'clip.ts', 'clip.mkv', 'fragments.mp4'])(
  'damage to %s gives frames or a verdict',
  async (name, context) => {
    const sound = readFileSync(await clip(context, name));
    const { timeline } = await survey(sound, 'full');
    const place = fc.oneof(
      fc.nat(1500),
      fc.nat(sound.length - 1),
      fc.nat(4000).map((back) => sound.length - 1 - back),
    );
    const damage = fc.array(fc.tuple(place, fc.constantFrom(0, 1, 0x47, 0x7f, 0xff)), { maxLength: 30 });
    const property = fc.asyncProperty(damage, fc.option(fc.nat(sound.length), { freq: 2 }), async (changes, cut) => {
      const bytes = Buffer.from(sound);
      for (const [at, value] of changes) bytes[at] = value;
      try {
        const title = await open(bytes.subarray(0, cut ?? undefined), timeline);
        const formats = title.programme.tracks.map(formatOf);
        for (const { track, bytes } of await title.from(await title.entryAt(1200))) {
          const lengths = formats[track]
            .cut(bytes, true)
            .map((payload) => payload.header.length + payload.bytes.length);
          if (Math.max(...lengths) > PAYLOAD_BYTES_MAX) throw new Error('a payload is too long');
        }
      } catch (error) {
        if (!(error instanceof DamageError || error instanceof UnsupportedError)) throw error;
      }
    });
    await fc.assert(property, { seed: 8, numRuns: runs(120) });
  },
);

test('each kind of lacing gives its frames', () => {
  const frames = [300, 2, 40].map((length, at) => Buffer.alloc(length, at));
  const laced = (...head) => Buffer.concat([Buffer.of(...head), ...frames]);
  expect(unlace(1, laced(2, 255, 45, 2))).toEqual(frames);
  expect(unlace(3, laced(2, 0x41, 0x2c, 0x5e, 0xd5))).toEqual(frames);
  expect(unlace(2, Buffer.of(1, 5, 6, 7, 8))).toEqual([Buffer.of(5, 6), Buffer.of(7, 8)]);
  expect(unlace(1, Buffer.of(1, 255))).toEqual([]);
});

test.for([
  ['in step', 1, false],
  ['in runs of a second', 25, false],
  ['in runs of 20 s', 500, false],
  ['all the sound last', Infinity, false],
  ['all the sound first', Infinity, true],
])(
  'tracks that are stored %s are read in order of time, in bounded memory, and forwards',
  async ([, run, isSoundFirst]) => {
    const count = 1500;
    const tracks = [new Samples(count), new Samples(count)];
    const sizes = [20_000, 4000];
    let end = 0;
    for (let from = 0; from < count; from += run) {
      for (const track of isSoundFirst ? [1, 0] : [0, 1]) {
        for (let at = from; at < Math.min(count, from + run); at++) {
          tracks[track].add(end, sizes[track], 40 * at, 0, 40, true);
          end += sizes[track];
        }
      }
    }
    let [heldBytes, mostBytes, backwards] = [0, 0, 0];
    const cursorOf = (reached = 0) => ({
      async read(offset, length) {
        if (offset < reached) backwards++;
        reached = offset;
        mostBytes = Math.max(mostBytes, (heldBytes += length));
        const bytes = Buffer.allocUnsafe(length);
        bytes.writeDoubleBE(offset);
        return bytes;
      },
    });
    const offsets = [];
    for await (const { bytes } of readSamples({ main: cursorOf(), side: cursorOf() }, tracks, [])) {
      heldBytes -= bytes.length;
      offsets.push(bytes.readDoubleBE());
    }
    expect(offsets).toEqual([...tracks[0].offsets].flatMap((offset, at) => [offset, tracks[1].offsets[at]]));
    expect(mostBytes).toBeLessThan(2 * WAITING_BYTES_MAX);
    expect(backwards).toBe(0);
  },
);

test("a NAL unit of a type that RTP uses for itself, such as Dolby Vision's, is left out", () => {
  const format = formatOf({ codec: 'h265', lengthBytes: 1, parameterSets: [] });
  expect(format.cut(Buffer.of(3, 1 << 1, 1, 9, 3, 62 << 1, 1, 9), false)).toEqual([
    { header: [], bytes: Buffer.of(2, 1, 9) },
  ]);
});
