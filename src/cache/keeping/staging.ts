import type { Clock } from '../../base/clock.js';
import type { Piece } from '../fetching/relay-memory.js';
import type { Relay } from '../fetching/relay.js';
import type { Entry } from '../titles/entry.js';

const PAUSE_MS = 5000;

type Run = readonly [from: number, to: number];

/**
 * Segments that are on the disks although the policy does not keep them: those that were fetched ahead, and those that a
 * later viewer may share. They go when their title's last viewer does.
 */
export class Staging {
  /** The relays that may have some. */
  private readonly relays = new Set<Relay>();
  private pausedUntilMs = -Infinity;

  constructor(private readonly clock: Clock) {}

  get bytes(): number {
    let bytes = 0;
    for (const { entry } of this.relays) for (const run of stagedRuns(entry)) bytes += entry.title.bytesIn(...run);
    return bytes;
  }

  get isPaused(): boolean {
    return this.clock.now() < this.pausedUntilMs;
  }

  pause(): void {
    this.pausedUntilMs = this.clock.now() + PAUSE_MS;
  }

  add(relay: Relay): void {
    this.relays.add(relay);
  }

  delete(relay: Relay): void {
    this.relays.delete(relay);
  }

  /** About this much that no viewer has yet to pass, if there is as much. */
  *passed(bytes: number): Generator<readonly [Entry, Run]> {
    let lackingBytes = bytes;
    for (const { entry, demands } of this.relays) {
      const leastAt = Math.min(...[...demands].map(({ at }) => at));
      for (const [from, end] of stagedRuns(entry)) {
        if (lackingBytes <= 0) return;
        const to = Math.min(end, leastAt, from + Math.ceil(lackingBytes / entry.title.segmentBytes));
        if (to <= from) break;
        lackingBytes -= entry.title.bytesIn(from, to);
        yield [entry, [from, to]];
      }
    }
  }
}

/** Which of these pieces to stage: those fetched far ahead for a viewer on the disks, or else those that all have passed. */
export function toStage({ demands }: Relay, pieces: readonly Piece[]): { pieces: Piece[]; areAhead: boolean } {
  const all = [...demands];
  const wanting = ({ index }: Piece) => all.filter(({ at, wantTo }) => at <= index && index < wantTo);
  const ahead = pieces.filter((piece) => {
    const readers = wanting(piece);
    return readers.length > 0 && readers.every(({ nearTo, usesDisk }) => usesDisk && piece.index >= nearTo);
  });
  if (ahead.length > 0) return { pieces: ahead, areAhead: true };
  return { pieces: pieces.filter((piece) => wanting(piece).length === 0), areAhead: false };
}

export function stagedRuns({ stored, held }: Entry): Run[] {
  return stored.list().flatMap(([from, to]) => {
    const runs: Run[] = [];
    for (let at = held.gapFrom(from); at < to; at = held.gapFrom(runs.at(-1)![1])) {
      runs.push([at, Math.min(to, held.nextFrom(at))]);
    }
    return runs;
  });
}
