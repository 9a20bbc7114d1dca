import type { Admission, Claim } from '../admission/admission.js';
import type { Timeline } from '../media/timeline.js';
import type { DiskScheduler } from './disk-scheduler.js';
import { JumpCredit } from './jump-credit.js';
import { Playhead } from './playhead.js';
import { ReservedStream } from './reserved-stream.js';
import type { StreamSource } from './stream.js';
import { stripeMap } from './striping.js';

/** The disk time that a viewer's burst of jumps may take. */
const JUMP_BURST_ROUNDS = 8;
const ROUGH_PACE = 1.25;

export interface Playable {
  readonly timeline: Timeline;
  readonly rough: boolean;
  /** What goes over the link, where that is not what the disk reads. Such a viewer keeps no pace with others. */
  readonly sent?: Playable;
}

/** The disks over which one copy of a title is striped. A localized copy has one. */
export type Group = readonly DiskScheduler[];

/** A title whose timeline is an estimate is booked and read as if it played faster. */
export function paceOf({ rough }: Playable): number {
  return rough ? ROUGH_PACE : 1;
}

/** An admitted viewer's hold on a group of disks, the link and memory. It outlives any one stream. */
export class Reservation {
  private readonly credits: JumpCredit[];
  private released = false;

  constructor(
    readonly group: Group,
    readonly playable: Playable,
    private readonly claim: Claim,
    private readonly admission: Admission,
  ) {
    const { roundMs } = admission.rules;
    this.credits = group.map(({ ledger: { model, horizonRounds } }) => {
      const transferShare = claim.perDisk.meanBytesPerSecond / model.bytesPerSecond;
      return new JumpCredit(JUMP_BURST_ROUNDS * roundMs, transferShare + model.positionMs / (horizonRounds * roundMs));
    });
  }

  /** It has no disk time of its own, and reads from memory in a convoy. */
  get rides(): boolean {
    return this.claim.rides ?? false;
  }

  /** A stream of the stripe on one disk of the group. It begins with its first `seek`. */
  open(source: StreamSource, stripe = 0, map = stripeMap(stripe, this.group.length)): ReservedStream {
    const playhead = new Playhead(this.playable.timeline, paceOf(this.playable), map);
    return this.group[stripe]!.add(this.streamOf(stripe, source, playhead, this.credits[stripe]!));
  }

  /** Whether this many more viewers like this one would be admitted beside it. */
  leavesRoomFor(count: number): boolean {
    return count === 0 || this.admission.hasRoomFor(this.claim, count);
  }

  release(): void {
    if (!this.released) this.admission.release(this.claim);
    this.released = true;
  }

  /** Undoes `release`, after a move that came to nothing. */
  restore(): void {
    if (this.released) this.admission.restore(this.claim);
    this.released = false;
  }

  protected streamOf(stripe: number, source: StreamSource, playhead: Playhead, credit: JumpCredit): ReservedStream {
    return new ReservedStream(this.group[stripe]!, source, playhead, credit);
  }
}
