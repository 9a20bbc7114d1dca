import { fileURLToPath } from 'node:url';
import fs from 'fs-extra';
import {
  BufferSource,
  BufferTarget,
  EncodedPacket,
  EncodedPacketSink,
  EncodedVideoPacketSource,
  Input,
  MP4,
  Mp4OutputFormat,
  Output,
} from 'mediabunny';
import { seededRandom } from '../base/random.js';

const CLIPS = fileURLToPath(new URL('../../fixtures/clips/', import.meta.url));
const NAMES = [
  'allegro',
  'andante',
  'bolero',
  'cadenza',
  'etude',
  'fugue',
  'gavotte',
  'lullaby',
  'minuet',
  'nocturne',
  'prelude',
  'toccata',
];
const REPEATS = 3;
/** What is added to the clip's own rate, on average. */
const FILLER_BYTES_PER_SECOND = 28_000;
const SCENE_SECONDS = 4;
/** A four-byte length, the header of a unit of type 12, and the stop bit (ITU-T H.264, 7.3.2.7). */
const FILLER_BYTES_MIN = 6;

export interface DemoTitle {
  readonly path: string;
  readonly bytes: Uint8Array;
}

/** The sample clip, repeated, and padded scene by scene so that each title has its own bit rate. All of them play. */
export async function* filmsForDemo(): AsyncGenerator<DemoTitle> {
  const input = new Input({ source: new BufferSource(await fs.readFile(`${CLIPS}sample.mp4`)), formats: [MP4] });
  const track = (await input.getPrimaryVideoTrack())!;
  const decoderConfig = (await track.getDecoderConfig())!;
  const clipSeconds = await track.computeDuration();
  const packets: EncodedPacket[] = [];
  for await (const packet of new EncodedPacketSink(track).packets()) packets.push(packet);

  for (const [index, name] of NAMES.entries()) {
    const random = seededRandom(index + 1);
    const level = FILLER_BYTES_PER_SECOND * (0.8 + 0.4 * random());
    const scenes = Array.from(
      { length: Math.ceil((REPEATS * clipSeconds) / SCENE_SECONDS) + 1 },
      () => level * (0.4 + 1.8 * random() ** 2),
    );
    const output = new Output({ format: new Mp4OutputFormat({ fastStart: 'in-memory' }), target: new BufferTarget() });
    const source = new EncodedVideoPacketSource('avc');
    output.addVideoTrack(source);
    await output.start();
    for (let repeat = 0; repeat < REPEATS; repeat++) {
      for (const { data, type, timestamp, duration } of packets) {
        const seconds = repeat * clipSeconds + timestamp;
        const padded = Buffer.concat([
          data,
          filler(Math.round(scenes[Math.floor(seconds / SCENE_SECONDS)]! * duration)),
        ]);
        await source.add(new EncodedPacket(padded, type, seconds, duration), { decoderConfig });
      }
    }
    await output.finalize();
    yield { path: `films/${name}.mp4`, bytes: new Uint8Array(output.target.buffer!) };
  }
}

/** For a browser that lacks H.264. */
export async function clipForDemo(): Promise<DemoTitle> {
  return { path: 'clips/sample.webm', bytes: await fs.readFile(`${CLIPS}sample.webm`) };
}

/** Bytes that a decoder skips. */
function filler(length: number): Buffer {
  const unit = Buffer.alloc(Math.max(FILLER_BYTES_MIN, length), 0xff);
  unit.writeUInt32BE(unit.length - 4);
  unit[4] = 12;
  unit[unit.length - 1] = 0x80;
  return unit;
}
