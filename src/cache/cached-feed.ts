import type { Clock, Timer } from '../base/clock.js';
import type { TitleFeed } from '../replication/title-feed.js';
import type { Usher } from '../replication/usher.js';
import type { Viewing } from '../replication/viewing.js';
import type { Loan } from '../scheduler/page-window.js';
import { Attendance } from './attendance.js';
import type { CachedTitle } from './cached-title.js';
import { DiskLeg } from './disk-leg.js';
import type { Entry } from './entry.js';
import { isRelayed } from './gate.js';
import { Reading } from './reading.js';
import type { Register } from './register.js';
import type { RelayMemory } from './relay-memory.js';
import { LINGER_MS, type Hold, type Relays } from './relays.js';
import { START_PATIENCE_MS } from './setbacks.js';

const REPLAN_MS = 500;
const PAUSE_MS = 1000;
/** A socket is handed no more than this at a time, so that a client's silence shows. */
const LOAN_BYTES_MAX = 1 << 18;
/** After this many failed reads, the rest comes from the origin. */
const DISK_FAILURES_MAX = 3;

export interface FeedParts {
  readonly clock: Clock;
  readonly usher: Usher;
  readonly register: Register;
  readonly relays: Relays;
  readonly memory: RelayMemory;
  /** How long a viewer in mid-title waits for an origin that fails. */
  readonly patienceMs: () => number;
  readonly bandwidthOf: (entry: Entry) => number | undefined;
  readonly served: (bytes: number, wasHeld: boolean) => void;
}

interface Run {
  readonly hold: Hold;
  readonly reading: Reading;
  readonly attendance: Attendance;
  /** It has gone on from one range to the next, and so is taken to want the rest. */
  goesOn: boolean;
  /** The segment that was last reported to the policy, and whether the cache had it before. */
  passed: { index: number; wasHeld: boolean };
}

/** An origin's title for one client: from the disks where they have it, and otherwise from memory as it arrives. */
export class CachedFeed implements TitleFeed {
  position = 0;
  error: Error | undefined;
  onChange: (() => void) | undefined;
  onDrop: (() => void) | undefined;
  private run: Run | undefined;
  private leg: DiskLeg | undefined;
  private timer: Timer | undefined;
  private diskFailures = 0;
  private hasSent = false;
  private askedAtMs = 0;
  private waitingSinceMs: number | undefined;
  private restingSinceMs: number | undefined;

  constructor(
    private readonly parts: FeedParts,
    public viewing: Viewing,
    public isReserved: boolean,
  ) {}

  serve(start: number, end: number, isFirst: boolean): void {
    const { title } = this.viewing;
    const goesOn = this.hasSent && start === this.position && !this.error;
    if (!goesOn || this.run?.hold.relay.entry.isRetired) this.endRun();
    this.position = start;
    this.hasSent = false;
    this.error = this.restingSinceMs = this.waitingSinceMs = undefined;
    const run = (this.run ??= this.beginRun(isFirst && !goesOn));
    run.goesOn = goesOn;
    run.reading.limit = goesOn ? title.sizeBytes : end;
    this.tick();
  }

  rest(): void {
    this.restingSinceMs = this.parts.clock.now();
    if (!this.run?.goesOn) this.endRun();
  }

  take(end: number): Loan | undefined {
    const { run } = this;
    if (!run || this.error) return undefined;
    this.askedAtMs = this.parts.clock.now();
    const loan = this.takeFromDisk(end) ?? this.takeFromMemory(run, end);
    if (!loan) {
      this.wait(run);
      return undefined;
    }
    const { reading, attendance, hold } = run;
    const index = reading.demand.at;
    const { segmentBytes } = hold.relay.entry.title;
    if (run.passed.index !== index) run.passed = { index, wasHeld: hold.relay.entry.held.has(index) };
    this.position += loan.bytes.length;
    this.hasSent = true;
    this.waitingSinceMs = undefined;
    this.parts.served(loan.bytes.length, run.passed.wasHeld);
    attendance.pass(Math.ceil(this.position / segmentBytes));
    if (reading.advance(loan.bytes.length)) this.arrange(run);
    return loan;
  }

  takenLeadMs(): number {
    return this.run?.reading.takenLeadMs ?? 0;
  }

  isPaused(): boolean {
    return this.waitingSinceMs === undefined && this.parts.clock.now() - this.askedAtMs > PAUSE_MS;
  }

  switchTo(viewing: Viewing, usesReservation: boolean): void {
    this.viewing = viewing;
    this.isReserved = usesReservation;
    this.closeLeg();
    if (this.run) this.arrange(this.run);
    this.onChange?.();
  }

  close(): void {
    this.onChange = this.onDrop = undefined;
    this.endRun();
  }

  private beginRun(isFirst: boolean): Run {
    const { clock, relays, register } = this.parts;
    const { entry } = this.viewing.title as CachedTitle;
    const hold = relays.hold(entry);
    const reading = new Reading(hold.relay, clock, this.viewing.playable, this.position, () => this.onChange?.());
    hold.relay.demands.add(reading.demand);
    const attendance = new Attendance(register, entry, reading.demand.at, isFirst);
    return { hold, reading, attendance, goesOn: false, passed: { index: -1, wasHeld: false } };
  }

  private endRun(): void {
    const { run } = this;
    if (!run) return;
    this.run = undefined;
    this.timer?.cancel();
    this.closeLeg();
    const { hold, reading, attendance } = run;
    const { relay } = hold;
    const { held, stored, title, notes } = relay.entry;
    const isDone = this.position >= reading.limit;
    if (!isDone && run.passed.index >= 0) {
      // What was fetched ahead has been paid for, so the policy gets its chance to keep it.
      let to = Math.ceil(this.position / title.segmentBytes);
      while (!held.has(to) && (relay.arrived.has(to) || stored.has(to))) to++;
      attendance.pass(to);
    }
    relay.demands.delete(reading.demand);
    relay.review();
    attendance.end();
    // The pieces of a live presentation are wanted by many within seconds, whatever a policy makes of the first.
    const isLive = !notes.streamed && /^(video|audio)\/|mpegurl|dash|mp4/i.test(notes.contentType);
    hold.release(isDone && !isLive ? (this.position < title.sizeBytes ? reading.demand.at : Infinity) : 0);
  }

  private tick(): void {
    const { clock, bandwidthOf } = this.parts;
    const run = this.run!;
    this.timer?.cancel();
    if (clock.now() - (this.restingSinceMs ?? Infinity) > LINGER_MS) return this.endRun();
    this.timer = clock.after(REPLAN_MS, () => {
      this.tick();
      if (this.waitingSinceMs !== undefined) this.onChange?.();
    });
    this.arrange(run);
    if (this.isReserved) run.reading.prefetch(bandwidthOf);
  }

  /** Has the next bytes fetched or read, whichever they need. */
  private arrange({ hold: { relay }, reading }: Run): void {
    const { demand } = reading;
    const { entry } = relay;
    const isFailing = relay.setbacks.error !== undefined || !entry.canRefetch;
    demand.usesDisk = this.diskFailures < DISK_FAILURES_MAX && (!isRelayed(this.viewing) || isFailing);
    const { leg } = this;
    const isReading = leg !== undefined && leg.end > this.position;
    // A file that has been removed stays readable, and nothing is fetched for as long as that lasts.
    const isOrphaned = isReading && leg.file !== entry.file && leg.feed.position <= this.position;
    if (isOrphaned && leg.end >= reading.limit) return;
    reading.lookAhead();
    this.parts.memory.wake();
    const { file, stored, title } = entry;
    if (!file || !demand.usesDisk) return;
    const endOf = (index: number) => Math.min(reading.limit, stored.gapFrom(index) * title.segmentBytes);
    if (isReading) {
      const last = Math.floor(leg.end / title.segmentBytes);
      const grows = leg.file === file && endOf(last) > leg.end && !relay.arrived.has(last);
      if (grows) leg.read(leg.feed.position, endOf(last), reading.playedMs);
      return;
    }
    let index = demand.at;
    while (index < demand.nearTo && (relay.arrived.has(index) || !stored.has(index))) index++;
    if (index >= demand.nearTo || this.position >= reading.limit) return;
    if (leg?.file !== file) this.closeLeg();
    this.leg ??= new DiskLeg(file, {
      ...{ usher: this.parts.usher, clock: this.parts.clock, viewing: this.viewing, usesReservation: this.isReserved },
      onChange: () => this.onChange?.(),
      onDrop: () => this.onDrop?.(),
    });
    this.leg.read(Math.max(this.position, index * title.segmentBytes), endOf(index), reading.playedMs);
  }

  private get isOnLeg(): boolean {
    return this.leg?.feed.position === this.position && this.position < this.leg.end;
  }

  private takeFromDisk(end: number): Loan | undefined {
    if (!this.isOnLeg) return undefined;
    const { feed } = this.leg!;
    const loan = feed.take(end);
    if (loan || !feed.error) return loan;
    this.diskFailures++;
    this.closeLeg();
    return undefined;
  }

  private takeFromMemory({ hold: { relay }, reading }: Run, end: number): Loan | undefined {
    const piece = relay.pieces.get(reading.demand.at);
    if (!piece || this.isOnLeg) return undefined;
    const base = piece.index * relay.entry.title.segmentBytes;
    const to = Math.min(end, base + piece.filledBytes, this.position + LOAN_BYTES_MAX);
    return to > this.position
      ? { bytes: piece.bytes.subarray(this.position - base, to - base), release() {} }
      : undefined;
  }

  private wait(run: Run): void {
    const { relay } = run.hold;
    this.waitingSinceMs ??= this.askedAtMs;
    if (this.isOnLeg) return;
    // The segment has left memory for the disks, and the leg is further on.
    if (run.reading.demand.usesDisk && relay.entry.stored.has(run.reading.demand.at)) this.closeLeg();
    this.arrange(run);
    if (this.leg && this.leg.feed.position <= this.position && this.position < this.leg.end) return;
    const patienceMs = this.hasSent ? this.parts.patienceMs() : START_PATIENCE_MS;
    const isHopeful = relay.fetches.size > 0 && this.askedAtMs - this.waitingSinceMs < patienceMs;
    if (!isHopeful) this.error = relay.setbacks.verdict(this.waitingSinceMs, patienceMs, this.askedAtMs);
  }

  private closeLeg(): void {
    this.leg?.close();
    this.leg = undefined;
  }
}
