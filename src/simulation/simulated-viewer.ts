import type { Clock } from '../base/clock.js';
import type { DiskFile } from '../disk/disk.js';
import type { Playable, Reservation } from '../scheduler/reservation.js';
import type { ReservedStream } from '../scheduler/reserved-stream.js';
import { evenSplit } from '../scheduler/striping.js';
import { Delays } from './delays.js';

export interface SimulatedTitle extends Playable {
  /** The offset at which each round's block ends, after a first entry for the title's start. */
  readonly blockEnds: Float64Array;
}

/** What an audience has been through. */
export class Experience {
  dueBytes = 0;
  lostBytes = 0;
  stalls = 0;
  stalledViewers = 0;
  /** Rounds that viewers began with nothing to play yet, after a start or a jump. */
  waitingTicks = 0;
  neverStarted = 0;
  streamsOpened = 0;
  readonly startDelays = new Delays();
  readonly jumpDelays = new Delays();
}

/**
 * A viewer who takes each block just as it is due, or `aheadBlocks` sooner if it is ready. As in the paper, what is
 * missing when due is lost, and play goes on without it. Nobody shares its reads, so no cache helps.
 */
export class SimulatedViewer {
  /** The next block to play. */
  block = 0;
  paused = false;
  private stripes: ReservedStream[] = [];
  private waitingSinceMs: number | undefined;
  private readonly arrivedAtMs: number;
  private hadBytes = false;
  private everPlayed = false;
  private playing = false;
  private starved = false;
  private everStalled = false;

  /** `files` has the title's stripe on each disk of the reservation's group. */
  constructor(
    private readonly title: SimulatedTitle,
    private readonly reservation: Reservation,
    private readonly files: readonly DiskFile[],
    private readonly aheadBlocks: number,
    private readonly clock: Clock,
    private readonly experience: Experience,
  ) {
    this.arrivedAtMs = clock.now();
  }

  get blocks(): number {
    return this.title.blockEnds.length - 1;
  }

  /** Starts, or jumps. */
  goTo(block: number): void {
    this.hangUp();
    this.block = block;
    this.playing = false;
    // A jump before the first bytes is part of the one wait to start.
    this.waitingSinceMs = this.hadBytes ? this.clock.now() : this.arrivedAtMs;
    this.stripes = this.files.map((file, stripe) => {
      const stream = this.reservation.open(
        { file, contentKey: String(this.experience.streamsOpened++) },
        stripe,
        evenSplit(this.files.length),
      );
      stream.onChange = () => this.noteArrival();
      stream.seek(this.stripeOffset(block));
      return stream;
    });
  }

  /** Called once a round. */
  tick(): void {
    if (this.paused || !(this.playing || this.beginPlaying())) return;
    const { experience } = this;
    const from = this.stripeOffset(this.block);
    const due = this.stripeOffset(++this.block);
    const ahead = this.aheadBlocks > 0 ? this.stripeOffset(Math.min(this.blocks, this.block + this.aheadBlocks)) : due;
    let lostBytes = 0;
    for (const stream of this.stripes) {
      const { readyTo } = stream;
      if (readyTo < due) lostBytes += due - readyTo;
      stream.advance(Math.max(due, Math.min(ahead, readyTo)));
    }
    experience.dueBytes += (due - from) * this.stripes.length;
    if (lostBytes > 0) {
      experience.lostBytes += lostBytes;
      if (!this.starved) experience.stalls++;
      if (!this.everStalled) experience.stalledViewers++;
      this.everStalled = true;
    }
    this.starved = lostBytes > 0;
    if (this.block === this.blocks) this.goTo(0);
  }

  leave(): void {
    this.hangUp();
    const stayedMs = this.clock.now() - this.arrivedAtMs;
    if (!this.hadBytes) this.experience.startDelays.add(stayedMs);
    if (!this.everPlayed && stayedMs > this.usualWaitMs) this.experience.neverStarted++;
    this.reservation.release();
  }

  private get usualWaitMs(): number {
    return 2 * this.reservation.group[0]!.rules.roundMs;
  }

  private beginPlaying(): boolean {
    this.playing = this.hasFirstBlock();
    if (this.playing) this.everPlayed = true;
    else this.experience.waitingTicks++;
    return this.playing;
  }

  /** A jump's wait that is cut short counts for as long as it lasted, if that was longer than a usual one could be. */
  private hangUp(): void {
    const waitedMs = this.clock.now() - (this.waitingSinceMs ?? Infinity);
    if (this.hadBytes && waitedMs > this.usualWaitMs) this.experience.jumpDelays.add(waitedMs);
    this.waitingSinceMs = undefined;
    for (const stream of this.stripes) stream.close();
  }

  private noteArrival(): void {
    if (this.waitingSinceMs === undefined || !this.stripes.every((stream) => stream.readyTo > stream.position)) return;
    const delays = this.hadBytes ? this.experience.jumpDelays : this.experience.startDelays;
    delays.add(this.clock.now() - this.waitingSinceMs);
    this.hadBytes = true;
    this.waitingSinceMs = undefined;
  }

  private hasFirstBlock(): boolean {
    const end = this.stripeOffset(this.block + 1);
    return this.stripes.every((stream) => stream.readyTo >= end && !(stream.starting && stream.wanting));
  }

  private stripeOffset(block: number): number {
    return Math.ceil(this.title.blockEnds[block]! / this.files.length);
  }
}
