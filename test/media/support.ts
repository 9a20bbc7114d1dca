import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, type TestContext } from 'vitest';
import { surveyFile } from '../../src/media/survey-file.js';
import { READ_BYTES_MAX, type ByteSource, type SurveyOptions } from '../../src/media/survey.js';
import type { Timeline } from '../../src/media/timeline.js';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

export const FALLBACK_BYTES_PER_SECOND = 625_000;

/** `bytes`, followed by zeros up to `sizeBytes`. It counts its reads, and refuses one that breaks the contract. */
export class MemorySource implements ByteSource {
  reads = 0;
  readBytes = 0;

  constructor(
    private readonly bytes: Buffer,
    readonly sizeBytes = bytes.length,
  ) {}

  async read(offset: number, length: number): Promise<Uint8Array> {
    const whole = Number.isInteger(offset) && Number.isInteger(length);
    if (!whole || offset < 0 || length <= 0 || length > READ_BYTES_MAX || offset + length > this.sizeBytes) {
      throw new Error(`a read of ${length} bytes at ${offset}, in a file of ${this.sizeBytes}`);
    }
    this.reads++;
    this.readBytes += length;
    return offset + length <= this.bytes.length
      ? this.bytes.subarray(offset, offset + length)
      : Buffer.concat([this.bytes.subarray(offset)], length);
  }
}

export async function survey(
  content: Buffer | MemorySource,
  effort: SurveyOptions['effort'],
  { name = 'title', ffprobe }: { name?: string; ffprobe?: string } = {},
) {
  const source = content instanceof MemorySource ? content : new MemorySource(content);
  const result = await surveyFile(name, source, { effort, ffprobe, fallbackBytesPerSecond: FALLBACK_BYTES_PER_SECOND });
  return { ...result, timeline: result.timeline!, reads: source.reads, readBytes: source.readBytes };
}

/** Makes files with ffmpeg, each once for a test file. An argument `@name` in a recipe is another recipe's file. */
export function studio(recipes: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), 'rondo-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const made = new Set<string>();
  const pathOf = (context: TestContext, name: string): string => {
    const path = join(folder, name);
    if (!made.has(name)) {
      const words = recipes[name]!.trim().split(/\s+/);
      const inputs = words.map((word) => (word.startsWith('@') ? pathOf(context, word.slice(1)) : word));
      execFileSync(needProgram(context, 'ffmpeg'), ['-v', 'error', ...inputs, path]);
      made.add(name);
    }
    return path;
  };
  return (context: TestContext, name: string): Buffer => readFileSync(pathOf(context, name));
}

export interface Packet {
  readonly timeMs: number;
  readonly offset: number;
}

/** What `ffprobe -show_packets` lists of video and audio, in the order of the file, with time counted from its start. */
export function packetsOf(context: TestContext, bytes: Buffer, streams?: string): Packet[] {
  const program = needProgram(context, 'ffprobe');
  const path = join(scratchFolder(), 'title');
  writeFileSync(path, bytes);
  const entries = ['-show_packets', '-show_entries', 'packet=codec_type,pts_time,dts_time,pos,flags'];
  const selection = streams ? ['-select_streams', streams] : [];
  const json = execFileSync(program, ['-v', 'quiet', '-of', 'json', ...selection, ...entries, path], {
    maxBuffer: 1 << 26,
  });
  const packets = (JSON.parse(json.toString()).packets as Record<string, string>[])
    .filter(({ codec_type, flags }) => /video|audio/.test(codec_type) && !flags.includes('D'))
    .map((packet) => ({ timeMs: 1000 * Number(packet.dts_time ?? packet.pts_time), offset: Number(packet.pos) }))
    .filter(({ timeMs, offset }) => Number.isFinite(timeMs) && offset > 0)
    .sort((a, b) => a.offset - b.offset || a.timeMs - b.timeMs);
  const startMs = packets.reduce((least, { timeMs }) => Math.min(least, timeMs), Infinity);
  return packets.map(({ timeMs, offset }) => ({ timeMs: timeMs - startMs, offset }));
}

/** With every byte before a packet, a viewer can play until the earliest time of that packet and all after it. */
export function worstErrorMs(timeline: Timeline, packets: readonly Packet[]): number {
  if (packets.length === 0) throw new Error('there are no packets to compare with');
  let playableMs = Infinity;
  let worstMs = 0;
  for (let i = packets.length - 1; i >= 0; i--) {
    const { timeMs, offset } = packets[i];
    playableMs = Math.min(playableMs, timeMs);
    if (offset !== packets[i - 1]?.offset) worstMs = Math.max(worstMs, Math.abs(timeline.timeAt(offset) - playableMs));
  }
  return worstMs;
}

/** A copy with 32 bits overwritten, `after` bytes on from the first `marker`. */
export function patched(bytes: Buffer, marker: string | Buffer, after: number, value: number): Buffer {
  const at = bytes.indexOf(marker);
  if (at < 0) throw new Error(`there is no ${marker.toString()} to patch`);
  const copy = Buffer.from(bytes);
  copy.writeUInt32BE(value, at + after);
  return copy;
}
