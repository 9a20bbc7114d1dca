import type { Timer } from '../../base/clock.js';
import type { TitleFeed } from '../../replication/title-feed.js';
import type { Viewing } from '../../replication/viewing.js';
import type { Loan } from '../../scheduler/page-window.js';
import { LINGER_MS } from '../fetching/relays.js';
import { START_PATIENCE_MS } from '../fetching/setbacks.js';
import type { Bandwidth } from './reading.js';
import { Run, type RunParts } from './run.js';

const REPLAN_MS = 500;
const PAUSE_MS = 1000;

export interface FeedParts extends RunParts, Bandwidth {
  /** How long a viewer in mid-title waits for an origin that fails. */
  readonly patienceMs: () => number;
}

/** An origin's title for one client, over one response or several. It decides when waiting is of no more use. */
export class CachedFeed implements TitleFeed {
  position = 0;
  error: Error | undefined;
  onChange: (() => void) | undefined;
  onDrop: (() => void) | undefined;
  private run: Run | undefined;
  private timer: Timer | undefined;
  /** It has gone on from one range to the next, and so is taken to want the rest. */
  private goesOn = false;
  private hasSent = false;
  private isTaking = false;
  private askedAtMs = 0;
  private waitingSinceMs: number | undefined;
  private restingSinceMs: number | undefined;

  constructor(
    private readonly parts: FeedParts,
    public viewing: Viewing,
    public isReserved: boolean,
  ) {}

  serve(start: number, end: number, isFirst: boolean, ceiling = this.viewing.title.sizeBytes): void {
    const { viewing, isReserved: usesReservation } = this;
    this.goesOn = this.hasSent && start === this.position && !this.error;
    if (!this.goesOn || this.run?.reading.relay.entry.isRetired) this.endRun();
    this.position = start;
    this.hasSent = false;
    this.error = this.restingSinceMs = this.waitingSinceMs = undefined;
    const terms = { viewing, usesReservation, onChange: () => this.changed(), onDrop: () => this.onDrop?.() };
    this.run ??= new Run(this.parts, terms, start, isFirst && !this.goesOn);
    this.run.reading.limit = this.goesOn ? ceiling : end;
    this.replan(this.run);
  }

  rest(): void {
    this.restingSinceMs = this.parts.clock.now();
    if (!this.goesOn) this.endRun();
  }

  take(end: number): Loan | undefined {
    const { run } = this;
    if (!run || this.error) return undefined;
    this.askedAtMs = this.parts.clock.now();
    this.isTaking = true;
    const loan = run.take(end);
    if (loan) {
      this.position = run.reading.position;
      this.hasSent = true;
      this.waitingSinceMs = undefined;
    } else {
      this.wait(run);
    }
    this.isTaking = false;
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
    this.run?.switchTo(viewing, usesReservation);
    this.changed();
  }

  close(): void {
    this.onChange = this.onDrop = undefined;
    this.endRun();
  }

  /** A client that was told from within `take` would take the next bytes before it had been given these. */
  private changed(): void {
    if (this.isTaking) queueMicrotask(() => this.onChange?.());
    else this.onChange?.();
  }

  private endRun(): void {
    const { run } = this;
    this.run = undefined;
    this.timer?.cancel();
    run?.end();
  }

  private replan(run: Run): void {
    const { clock } = this.parts;
    this.timer?.cancel();
    if (clock.now() - (this.restingSinceMs ?? Infinity) > LINGER_MS) return this.endRun();
    this.timer = clock.after(REPLAN_MS, () => {
      this.replan(run);
      if (this.waitingSinceMs !== undefined) this.changed();
    });
    run.arrange();
    if (this.isReserved && !run.disks.hasAllLeft) run.reading.prefetch(this.parts);
  }

  private wait(run: Run): void {
    const { relay, demand } = run.reading;
    this.waitingSinceMs ??= this.askedAtMs;
    if (!run.disks.isDue) run.arrange();
    if (run.disks.isDue) return;
    const patienceMs = this.hasSent ? this.parts.patienceMs() : START_PATIENCE_MS;
    const isHopeful = relay.isComing(demand.at) && this.askedAtMs - this.waitingSinceMs < patienceMs;
    if (!isHopeful) this.error = relay.setbacks.verdict(this.waitingSinceMs, patienceMs, this.askedAtMs);
  }
}
