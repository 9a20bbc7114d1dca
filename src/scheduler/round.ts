import { alignBytesOf } from './alignment.js';
import { transferMs, type DiskModel } from '../disk/model.js';
import type { Read } from './read.js';
import type { Stream } from './stream.js';

/** A command holds its disk for at most this share of a round, so that prompt work never waits long. */
export const COMMAND_SHARE = 1 / 8;
const COMMAND_BYTES_MAX = 8 << 20;

export interface RoundTerms {
  readonly nowMs: number;
  readonly roundMs: number;
  readonly model: DiskModel;
  readonly alignBytes: number;
  readonly pageBytes: number;
  /** Visits end on a multiple of this. */
  readonly grainBytes: number;
  /** Nothing else is being read, so one more command costs nobody anything. */
  readonly isIdle: boolean;
  /** Where the last round left the arm. */
  readonly arm: Heading;
}

/** A place on a disk, and the way that the arm is going: 1 is up, -1 is down, and 0 begins a new sweep. */
export interface Heading {
  readonly position: number;
  readonly direction: number;
}

/** The visits chosen for one round, and the time that the disk model says is left in it. */
export class Round {
  leftMs: number;
  /** Streams whose visit found bytes in memory. Their clients are told once planning is over. */
  readonly servedFromMemory: Stream[] = [];
  private readonly visits: { readonly position: number; readonly reads: Read[] }[] = [];

  constructor(readonly terms: RoundTerms) {
    this.leftMs = terms.roundMs - terms.model.sweepMs;
  }

  /** How much one more visit could read. */
  get roomBytes(): number {
    const { model } = this.terms;
    return Math.max(0, ((this.leftMs - model.positionMs) * model.bytesPerSecond) / 1000);
  }

  get visitCount(): number {
    return this.visits.length;
  }

  get isFull(): boolean {
    return this.roomBytes < this.terms.grainBytes;
  }

  /** It takes no more visits, whatever time is left. */
  close(): void {
    this.leftMs = 0;
  }

  /** Reads a stream on to `to`, or as far as the round and `memoryBytes` allow. Returns the disk time that this takes. */
  visit(stream: Stream, to: number, memoryBytes: number): number {
    const { nowMs, roundMs, model, pageBytes } = this.terms;
    const alignBytes = alignBytesOf(stream.file, this.terms);
    const grainBytes = Math.max(alignBytes, this.terms.grainBytes);
    const from = stream.frontier;
    const wantedTo = Math.ceil(Math.min(Math.max(to, from + 1), stream.limit) / grainBytes) * grainBytes;
    const timeTo = Math.floor((from + this.roomBytes) / grainBytes) * grainBytes;
    const memoryTo = (Math.floor(from / pageBytes) + Math.floor(memoryBytes / pageBytes)) * pageBytes;
    const end = Math.min(wantedTo, timeTo, memoryTo, stream.file.sizeBytes);
    if (end <= from) return 0;

    const longest = Math.min(COMMAND_BYTES_MAX, (COMMAND_SHARE * roundMs * model.bytesPerSecond) / 1000);
    // Equal parts: after a short last one, the disk would idle before the next command reached it.
    const commandBytes = (end - from) / Math.ceil((end - from) / longest);
    const { readyTo } = stream;
    const reads = stream.claim(end, { alignBytes, commandBytes, hastens: stream.starting && this.terms.isIdle });
    if (stream.readyTo > readyTo) this.servedFromMemory.push(stream);
    let costMs = 0;
    for (const read of reads) costMs += (read.positioned ? model.positionMs : 0) + transferMs(model, read.length);
    if (reads[0]) {
      reads[0].dueMs = stream.deadline();
      this.visits.push({ position: stream.file.positionOf(reads[0].offset), reads });
    }
    this.leftMs -= costMs;
    stream.visited(from, nowMs);
    return costMs;
  }

  /** Where the visits so far will leave the arm. It goes on if they all lie ahead, and else begins at their nearer end. */
  get course(): Heading & { readonly turns: boolean } {
    const { arm } = this.terms;
    if (this.visits.length === 0) return { ...arm, turns: false };
    let [low, high] = [Infinity, -Infinity];
    for (const { position } of this.visits) [low, high] = [Math.min(low, position), Math.max(high, position)];
    const goesOn = arm.direction > 0 ? low >= arm.position : arm.direction < 0 && high <= arm.position;
    const goesUp = arm.position <= (low + high) / 2;
    return { position: goesUp ? high : low, direction: goesUp ? 1 : -1, turns: !goesOn };
  }

  /** The reads in order of physical position, and the way that they take the arm. */
  sweep(): { readonly reads: Read[]; readonly direction: number } {
    if (this.visits.length === 0) return { reads: [], direction: 0 };
    const { direction, turns } = this.course;
    const reads = this.visits.sort((a, b) => direction * (a.position - b.position)).flatMap((visit) => visit.reads);
    if (turns) reads[0]!.opensSweep = true;
    else if (this.visits[0]!.position === this.terms.arm.position) reads[0]!.positioned = false;
    return { reads, direction };
  }
}
