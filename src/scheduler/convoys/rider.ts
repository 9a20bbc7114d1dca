import type { JumpCredit } from '../jump-credit.js';
import type { Playhead } from '../playhead.js';
import { ReservedStream } from '../reserved-stream.js';
import type { StreamHost, StreamSource } from '../stream.js';
import type { Convoy, Route } from './convoy.js';

export interface RiderHost {
  /** It has begun, or jumped. */
  place(rider: Rider): void;
  dismiss(rider: Rider): void;
}

/** The stream of a viewer who has no disk time of its own. It takes what its convoy keeps in memory. */
export class Rider extends ReservedStream {
  /** Undefined while it is paused apart from the others, or the disk has no room for it. */
  convoy: Convoy | undefined = undefined;
  /** When it would have played the title's start, as of when it joined. */
  anchorMs: number | undefined = undefined;
  triedAtMs = -Infinity;
  /** Called once, when it has been placed. */
  onPlaced: (() => void) | undefined = undefined;

  constructor(
    host: StreamHost,
    source: StreamSource,
    playhead: Playhead,
    credit: JumpCredit,
    readonly route: Route,
    private readonly convoys: RiderHost,
  ) {
    super(host, source, playhead, credit);
    this.lane = 'memory';
  }

  /** It has taken all that it holds, and the next page is not in memory. */
  get isStarved(): boolean {
    return this.wanting && this.frontier === this.position;
  }

  override seek(offset: number, limit?: number): void {
    const goesOn = this.convoy !== undefined && !this.starting && offset === this.position;
    super.seek(offset, limit);
    if (goesOn) return;
    this.convoys.place(this);
    this.onPlaced?.();
    this.onPlaced = undefined;
  }

  alight(): void {
    this.convoys.dismiss(this);
  }

  override close(): void {
    this.alight();
    super.close();
  }

  /** A thousand of them would otherwise have a round planned at each of their sockets' gulps. */
  protected override hurry(): void {
    if (this.lane !== 'memory' || !this.convoy || this.isStarved) super.hurry();
  }

  protected override chargeForUnplayed(upTo: number, nowMs: number): void {
    if (this.lane === 'reserved') super.chargeForUnplayed(upTo, nowMs);
  }
}
