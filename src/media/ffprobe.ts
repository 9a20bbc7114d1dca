// Timelines of the containers that Rondo does not read itself. ffprobe is fed through a pipe and may open nothing
// else, so every read passes through the disk's scheduler, and a playlist in disguise reaches no file or host.

import { spawn } from 'node:child_process';
import { access, constants, stat } from 'node:fs/promises';
import { delimiter, isAbsolute, join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import type { MediaFile } from './media-file.js';
import { StampChain, type ClockRules } from './stamp-chain.js';
import { READ_BYTES_MAX } from './survey.js';
import type { Timeline } from './timeline.js';

const ARGUMENTS = [
  ...['-v', 'quiet', '-max_alloc', String(256 << 20), '-protocol_whitelist', 'pipe', '-of', 'compact'],
  ...['-show_entries', 'packet=codec_type,stream_index,pts_time,dts_time,pos:format=format_name', '-i', 'pipe:0'],
];

const CLOCK: ClockRules = { backMsMax: 2000, forwardMsMax: 60_000, marksFrames: true };
const STALL_MS = 20_000;
const LINE_LENGTH_MAX = 4096;

/** A line is about 90 characters, and the smallest real packets are about 10 bytes. */
const OUTPUT_PER_INPUT_MAX = 16;

const PACKET = /^packet\|codec_type=(?:video|audio)\|stream_index=(\d+)\|pts_time=(.+?)\|dts_time=(.+?)\|pos=(\d+)/;
const FORMAT = /^format\|format_name=(\w+)/;

/** `refused`: ffprobe found no media. `failed`: it could not be run, or had to be stopped. */
export type ProbeResult = { readonly container: string; readonly timeline: Timeline } | 'refused' | 'failed';

/** The path of ffprobe, if it is on PATH. */
export async function findFfprobe(): Promise<string | undefined> {
  for (const folder of (process.env.PATH ?? '').split(delimiter).filter(isAbsolute)) {
    const path = join(folder, 'ffprobe');
    try {
      await access(path, constants.X_OK);
      if ((await stat(path)).isFile()) return path;
    } catch {
      // Not in this folder.
    }
  }
  return undefined;
}

/** Passes the whole file through `program`, which is killed if it takes no input for `stallMs`. */
export async function probeFile(file: MediaFile, program: string, stallMs = STALL_MS): Promise<ProbeResult> {
  const child = spawn(program, ARGUMENTS, { stdio: ['pipe', 'pipe', 'ignore'] });
  const exited = new Promise<boolean>((resolve) => {
    child.on('error', () => resolve(false));
    child.on('exit', (code) => resolve(code !== null));
  });
  // The pipes are missing when the system has run out of descriptors.
  if (child.pid === undefined) return 'failed';
  // A broken pipe is seen by the write that meets it.
  child.stdin.on('error', () => undefined);

  const stop = () => {
    child.kill('SIGKILL');
    child.stdin.destroy();
    child.stdout.destroy();
  };
  // Only the time spent waiting for ffprobe counts: a busy disk may keep a background read waiting for long.
  const watch = async <T>(progress: Promise<T>): Promise<T> => {
    const timer = setTimeout(stop, stallMs);
    return progress.finally(() => clearTimeout(timer));
  };
  const listing = readListing(child.stdout, file).catch(() => {
    stop();
    return 'failed' as const;
  });
  try {
    for (let offset = 0; offset < file.sizeBytes;) {
      const bytes = await file.readOn(offset, offset + READ_BYTES_MAX);
      if (!(await watch(write(child.stdin, bytes)))) break;
      offset += bytes.length;
    }
    child.stdin.end();
    const [result, endedByItself] = await watch(Promise.all([listing, exited]));
    return endedByItself ? result : 'failed';
  } finally {
    stop();
  }
}

function write(input: Writable, bytes: Buffer): Promise<boolean> {
  return new Promise((resolve) => input.write(bytes, (error) => resolve(!error)));
}

async function readListing(output: Readable, file: MediaFile): Promise<ProbeResult> {
  const chain = new StampChain(CLOCK, file.sizeBytes);
  let container = 'unknown';
  let allowance = READ_BYTES_MAX + OUTPUT_PER_INPUT_MAX * file.sizeBytes;
  let unfinished = '';
  for await (const text of output.setEncoding('latin1') as AsyncIterable<string>) {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop()!;
    allowance -= text.length;
    if (allowance < 0 || unfinished.length > LINE_LENGTH_MAX) throw new RangeError('ffprobe prints too much');
    for (const line of lines) {
      const [, track, pts, dts, offset] = PACKET.exec(line) ?? [];
      const clockMs = 1000 * Number(dts === 'N/A' ? pts : dts);
      if (Number.isFinite(clockMs)) chain.add({ track: Number(track), clockMs, offset: Number(offset) });
      else container = FORMAT.exec(line)?.[1] ?? container;
      if (file.pacer.due()) await file.pacer.rest();
    }
  }
  const timeline = chain.finish();
  return timeline ? { container, timeline } : 'refused';
}
