import type { Clock } from '../../base/clock.js';
import type { Random } from '../../base/random.js';
import { pagesSpanned } from '../../disk/command.js';
import { COMMANDS_IN_FLIGHT, type Disk, type DiskFile } from '../../disk/disk.js';
import { Latencies, type LatencySummary } from './latencies.js';

export const PATTERNS = ['sequential', 'random'] as const;
export type Pattern = (typeof PATTERNS)[number];

/** A disk, with memory of at least `pagesFor` pages, and what to read from it. */
export interface Subject {
  readonly disk: Disk;
  readonly pageBytes: number;
  readonly files: readonly DiskFile[];
  readonly clock: Clock;
  readonly random: Random;
  readonly signal: AbortSignal;
}

export interface ReadFigures extends LatencySummary {
  readonly blockBytes: number;
  readonly pattern: Pattern;
  readonly bytesPerSecond: number;
  readonly readsPerSecond: number;
  readonly count: number;
}

interface Place {
  readonly file: DiskFile;
  readonly offset: number;
}

/** Each command in flight has pages of its own, and a block may start inside a page. */
export function pagesFor(blockBytes: number, pageBytes: number): number {
  return COMMANDS_IN_FLIGHT * (Math.ceil(blockBytes / pageBytes) + 1);
}

/**
 * Keeps the disk's commands in flight for a time, and then lets them finish. As in fio, the rate is all the bytes over
 * all the time, and a latency runs from a command's issue to its completion. One file must be as large as a block.
 */
export function timeReads(subject: Subject, pattern: Pattern, blockBytes: number, durationMs: number) {
  const { disk, pageBytes, clock, signal } = subject;
  const files = subject.files.filter((file) => file.sizeBytes >= blockBytes);
  const nextPlace = (pattern === 'random' ? randomPlaces : sequentialPlaces)(files, blockBytes, subject.random);
  const lanePages = pagesFor(blockBytes, pageBytes) / COMMANDS_IN_FLIGHT;
  const latencies = new Latencies();
  const beganMs = clock.now();
  let lanes = COMMANDS_IN_FLIGHT;
  let failure: Error | undefined;

  return new Promise<ReadFigures>((resolve, reject) => {
    const issue = (pages: number[], issuedMs: number) => {
      const { file, offset } = nextPlace();
      const slots = pages.slice(0, pagesSpanned(offset, blockBytes, pageBytes));
      disk.read({ file, offset, length: blockBytes, slots }, (error) => {
        const nowMs = clock.now();
        latencies.add(nowMs - issuedMs);
        failure ??= signal.aborted ? (signal.reason as Error) : error && new ReadError(file, error);
        if (!failure && nowMs < beganMs + durationMs) return issue(pages, nowMs);
        if (--lanes > 0) return;
        if (failure) return reject(failure);
        const { count } = latencies;
        const readsPerSecond = (1000 * count) / (nowMs - beganMs);
        const bytesPerSecond = blockBytes * readsPerSecond;
        resolve({ blockBytes, pattern, bytesPerSecond, readsPerSecond, count, ...latencies.summary() });
      });
    };
    for (let lane = 0; lane < COMMANDS_IN_FLIGHT; lane++) {
      const pages = Array.from({ length: lanePages }, (_, index) => lane * lanePages + index);
      issue(pages, beganMs);
    }
  });
}

export class ReadError extends Error {
  constructor(
    readonly file: DiskFile,
    cause: Error,
  ) {
    super(cause.message.includes(file.realPath) ? cause.message : `${file.realPath}: ${cause.message}`, { cause });
  }
}

/** Every whole block of every file is as likely as any other. */
function randomPlaces(files: readonly DiskFile[], blockBytes: number, random: Random): () => Place {
  const counts = files.map((file) => Math.floor(file.sizeBytes / blockBytes));
  const total = counts.reduce((sum, count) => sum + count, 0);
  return () => {
    let block = Math.floor(random() * total);
    let index = 0;
    while (block >= counts[index]!) block -= counts[index++]!;
    return { file: files[index]!, offset: block * blockBytes };
  };
}

/** One run that the commands in flight share. It starts anywhere, so that the last run has not cached it. */
function sequentialPlaces(files: readonly DiskFile[], blockBytes: number, random: Random): () => Place {
  let next = randomPlaces(files, blockBytes, random)();
  return () => {
    const place = next;
    const { file, offset } = place;
    next =
      offset + 2 * blockBytes <= file.sizeBytes
        ? { file, offset: offset + blockBytes }
        : { file: files[(files.indexOf(file) + 1) % files.length]!, offset: 0 };
    return place;
  };
}
