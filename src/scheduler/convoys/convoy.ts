/**
 * Viewers of one title who are close together, and share one stream's time on the disk (interval caching). The one who
 * has played furthest is the head, and is planned like any viewer. Everything from the last rider up to what the head has
 * read stays in memory. The disk time is the convoy's, so whoever leaves, the next is the head.
 */
import type { Admission, Claim } from '../../admission/admission.js';
import type { Load } from '../../admission/load.js';
import { firstReadMs, LEAD_FLOOR_ROUNDS } from '../../admission/rules.js';
import type { PagePool } from '../page-pool.js';
import type { ReservedStream } from '../reserved-stream.js';
import type { Lane, Stream } from '../stream.js';
import { Trail } from './trail.js';

/** A newcomer may be this much play behind the last rider. Where one joined is kept for as long, for the next. */
export const JOIN_MS = 30_000;
/** A rider who has lost or gained this much on the others, by pausing or hurrying, has to find a place again. */
const DRIFT_MS = 10_000;
/** A viewer who was admitted has this long to ask for its first bytes. */
const TICKET_MS = 15_000;
/** Admission is told of the trail's length in steps of this many pages. */
const STEP_PAGES = 8;

/** One stripe of one copy of a title, as convoys know it. */
export interface Route {
  readonly contentKey: string;
  readonly sizeBytes: number;
  /** What one stream of it asks of the disk. */
  readonly load: Load;
}

/** What a convoy asks of a Rider. */
interface Passenger extends ReservedStream {
  anchorMs: number | undefined;
  readonly isStarved: boolean;
}

/** Holds a convoy for a viewer who has no stream yet. */
export interface Ticket {
  readonly convoy: Convoy;
  readonly offset: number;
  readonly issuedAtMs: number;
}

export interface ConvoyScene {
  readonly pool: PagePool;
  readonly admission: Admission;
  relist(stream: Stream, lane: Lane): void;
}

export class Convoy {
  readonly riders = new Set<Passenger>();
  readonly tickets = new Set<Ticket>();
  /** What is in memory, or on its way. */
  private from: number;
  private to: number;
  private head: Passenger | undefined;
  private door = { offset: Infinity, openUntilMs: -Infinity };
  private keptBytes = 0;
  private readonly trail: Trail;

  /** With no `claim`, all of the title is in memory, and stays there. */
  constructor(
    private readonly scene: ConvoyScene,
    private readonly route: Route,
    offset: number,
    readonly claim: Claim | undefined,
  ) {
    [this.from, this.to] = claim ? [offset, offset] : [0, route.sizeBytes];
    this.trail = new Trail(scene.pool, route.contentKey);
    this.keep();
  }

  get isEmpty(): boolean {
    return this.riders.size + this.tickets.size === 0;
  }

  /** Whether a viewer at this offset would find all that it needs in memory, and memory has room to keep that. */
  reaches(offset: number): boolean {
    const { from, to, route, head } = this;
    const { pool, admission } = this.scene;
    if (!this.claim) return true;
    const joinBytes = (route.load.meanBytesPerSecond * JOIN_MS) / 1000;
    if (offset > to || offset < from - joinBytes || !pool.has(route.contentKey, offset, from)) return false;
    const longerBytes = Math.max(0, from - offset, offset - (head?.position ?? from));
    return admission.canKeep(longerBytes);
  }

  /** Call it only where it `reaches`. */
  open(offset: number, nowMs: number): void {
    if (!this.claim) return;
    const isLower = offset <= this.door.offset || nowMs > this.door.openUntilMs;
    if (isLower) this.door = { offset, openUntilMs: nowMs + JOIN_MS };
    this.from = Math.min(this.from, offset);
    this.keep();
  }

  /** Gives a starting rider its first read from memory, if that is there. */
  start(rider: Passenger, nowMs: number): boolean {
    const { rules } = this.scene.admission;
    const { playhead, startOffset } = rider;
    rider.adopt(Math.min(rider.limit, playhead.offsetAt(playhead.timeOf(startOffset) + firstReadMs(rules))));
    const hasEnough = rider.playMsBetween(startOffset, rider.frontier) >= LEAD_FLOOR_ROUNDS * rules.roundMs;
    if (hasEnough || !rider.wanting) rider.visited(rider.frontier, nowMs);
    return !rider.starting;
  }

  /** Takes out and returns those who no longer keep pace with the others. */
  shed(nowMs: number): Passenger[] {
    for (const ticket of this.tickets) {
      if (this.claim && nowMs - ticket.issuedAtMs > TICKET_MS) this.tickets.delete(ticket);
    }
    const strays: Passenger[] = [];
    for (const rider of this.riders) {
      rider.update(nowMs);
      if (rider.starting || !this.claim) continue;
      const originMs = nowMs - rider.playhead.at(nowMs);
      if (rider.anchorMs === undefined || this.riders.size + this.tickets.size === 1) rider.anchorMs = originMs;
      if (Math.abs(originMs - rider.anchorMs) <= DRIFT_MS) continue;
      this.riders.delete(rider);
      strays.push(rider);
    }
    return strays;
  }

  /** Before each round: chooses the few riders whom the planner sees. Those who get bytes are added to `served`. */
  arrange(nowMs: number, served: Stream[]): void {
    const isOpen = nowMs <= this.door.openUntilMs && this.scene.admission.canKeep(0);
    let from = Math.min(isOpen ? this.door.offset : Infinity, ...[...this.tickets].map(({ offset }) => offset));
    let head: Passenger | undefined;
    let starter: Passenger | undefined;
    let lagger: Passenger | undefined;
    let runner: Passenger | undefined;
    for (const rider of this.riders) {
      const { readyTo } = rider;
      if (rider.isStarved) rider.adopt(rider.position + 1);
      if (rider.starting && !this.start(rider, nowMs) && rider.wanting) starter ??= rider;
      if (rider.readyTo > readyTo) served.push(rider);
      from = Math.min(from, rider.position);
      // One who stops short of the end can lead only until it has read that far.
      if (rider.starting || rider.error || (rider.limit < this.route.sizeBytes && !rider.wanting)) continue;
      if (!head || isAhead(rider, head, nowMs)) head = rider;
      if (rider.isStarved && rider.position < this.to) lagger ??= rider;
      else if (rider.position >= this.to && rider.position > (runner?.position ?? -1)) runner = rider;
    }
    if (head && head !== this.head) head.adopt(this.to);
    this.head = head;
    for (const rider of this.riders) {
      // A lagger has met a page that was lost. A runner takes more than the head has read, which is not owed to it.
      const isPlanned = rider === head || rider === starter || rider === lagger;
      this.scene.relist(rider, isPlanned ? 'reserved' : rider === runner ? 'spare' : 'memory');
    }
    if (!this.claim || from === Infinity) return;
    this.from = from;
    this.to = Math.max(from, head?.frontier ?? this.to, starter?.frontier ?? 0);
    this.keep();
  }

  close(): void {
    const { admission } = this.scene;
    this.trail.close();
    admission.keep(-this.keptBytes);
    if (this.claim) admission.release(this.claim);
  }

  /** What lies ahead of the head is its own buffer, which the claim covers. */
  private keep(): void {
    const { pool, admission } = this.scene;
    const { from, to, head } = this;
    const stepBytes = STEP_PAGES * pool.pageBytes;
    const end = this.claim ? Math.min(to, head?.position ?? to) : to;
    const keptBytes = stepBytes * Math.ceil(Math.max(0, end - from) / stepBytes);
    this.trail.cover(from, to);
    admission.keep(keptBytes - this.keptBytes);
    this.keptBytes = keptBytes;
  }
}

/** One who is paused leads only if all are. */
function isAhead(rider: Passenger, other: Passenger, nowMs: number): boolean {
  return rider.paused === other.paused ? rider.playhead.at(nowMs) > other.playhead.at(nowMs) : other.paused;
}
