import { firstReadMs, LEAD_FLOOR_ROUNDS } from '../admission/rules.js';
import { transferMs } from '../disk/model.js';
import type { JumpCredit } from './jump-credit.js';
import type { Playhead } from './playhead.js';
import { Stream, type StreamHost, type StreamSource } from './stream.js';

/** An admitted viewer's stream. It has a deadline, and is read before it. */
export class ReservedStream extends Stream {
  /** These three are as of the last `update`. */
  deadlineMs = 0;
  paused = false;
  /** The title's rate just past the frontier. */
  bytesPerMs = 0;
  /** Without work-ahead: the play time at which the last block that fell due ends. */
  blockEndMs = 0;
  private hasHadPart = false;
  private timedFrontier = -1;
  private frontierTimeMs = 0;

  constructor(
    host: StreamHost,
    source: StreamSource,
    readonly playhead: Playhead,
    readonly credit: JumpCredit,
  ) {
    super(host, source);
    this.lane = 'reserved';
  }

  /** The play time at the frontier. */
  get frontierMs(): number {
    if (this.timedFrontier !== this.frontier) {
      const horizonMs = this.host.ledger.horizonRounds * this.host.rules.roundMs;
      this.timedFrontier = this.frontier;
      this.frontierTimeMs = this.playhead.timeOf(this.frontier);
      this.bytesPerMs =
        Math.max(0, this.playhead.offsetAt(this.frontierTimeMs + horizonMs) - this.frontier) / horizonMs;
    }
    return this.frontierTimeMs;
  }

  override get isAtTheDoor(): boolean {
    return this.starting && this.lane === 'reserved' && !this.hasHadPart;
  }

  /** It has had a part of a long first read, or has jumped within its buffer, and may be playing that. */
  get mayHaveBegun(): boolean {
    return this.hasHadPart && this.frontierMs > this.playhead.timeOf(this.startOffset);
  }

  /** The offset that lies this much play time past the frontier. */
  offsetAfter(playMs: number): number {
    return this.playhead.offsetAt(this.frontierMs + playMs);
  }

  /** The play time that the viewer has taken and cannot yet have played. */
  takenLeadMs(nowMs: number): number {
    const { playhead } = this;
    // The playhead is put forward for a client that takes far ahead, so the time since its start is a second bound.
    const sinceStartMs = playhead.timeOf(this.startOffset) + nowMs - this.startedAtMs;
    const playedMs = this.starting ? sinceStartMs : Math.min(sinceStartMs, playhead.at(nowMs));
    return Math.max(0, playhead.timeOf(this.position) - playedMs);
  }

  /** The play time that lies between two offsets. */
  playMsBetween(from: number, to: number): number {
    return this.playhead.timeOf(to) - this.playhead.timeOf(from);
  }

  /** Begins at `offset` for a viewer who is already playing, from another copy, and has come as far as `playedMs`. */
  takeOver(offset: number, limit: number, playedMs: number): void {
    this.seek(offset, limit);
    this.starting = false;
    this.credit.isUsed = true;
    this.startOffset = Math.min(offset, this.playhead.offsetAt(playedMs));
    this.playhead.set(playedMs, this.host.clock.now());
  }

  update(nowMs: number): void {
    // One that is still starting has nothing to run out of, and goes first.
    const heldBack = !this.starting && this.playhead.holdBack(this.position, nowMs);
    this.paused = heldBack && super.isPaused(nowMs);
    this.deadlineMs = nowMs + this.frontierMs - this.playhead.at(nowMs);
    if (this.starting) this.deadlineMs = this.startedAtMs;
  }

  override isPaused(nowMs: number): boolean {
    this.update(nowMs);
    return this.paused;
  }

  override deadline(): number {
    return this.starting ? Infinity : this.deadlineMs;
  }

  override leastFrontier(): number {
    return this.playhead.offsetAt(this.playhead.timeOf(this.position) + firstReadMs(this.host.rules));
  }

  override frontierFor(deadlineMs: number): number {
    return Math.max(this.position + 1, this.playhead.offsetAt(this.playhead.at(deadlineMs)));
  }

  override visited(from: number, nowMs: number): void {
    const { rules, ledger } = this.host;
    const { playhead, starting } = this;
    super.visited(from, nowMs);
    if (!starting) {
      // A player that has taken far ahead may skip within what it holds, unseen, so only so much of that counts.
      const leastMs = playhead.timeOf(this.position) - rules.depthMaxMs;
      if (playhead.at(nowMs) < leastMs) playhead.set(leastMs, nowMs);
      return;
    }
    this.credit.spend(ledger.model.positionMs + transferMs(ledger.model, this.frontier - from), nowMs);
    const startMs = playhead.timeOf(this.startOffset);
    // A long header can take several rounds, and play begins only after it.
    const enoughMs = rules.workAhead ? LEAD_FLOOR_ROUNDS * rules.roundMs : rules.roundMs / 2;
    this.starting = this.wanting && this.frontierMs - startMs < enoughMs;
    this.hasHadPart = this.starting;
    if (!this.starting && this.startOffset === 0) this.pool.noteStart(this.content, this.frontier);
    playhead.set(startMs, rules.workAhead ? nowMs : nowMs + rules.roundMs);
  }

  protected override jump(offset: number, nowMs: number): void {
    const { credit, playhead } = this;
    const inBuffer = offset >= this.position && offset <= this.frontier;
    // The next of a series of ranges is no jump, and a client with no credit cannot make its deadline come sooner.
    if (!this.starting && inBuffer && (offset === this.position || !credit.isLeft(nowMs))) {
      this.moveTo(offset);
      return;
    }
    this.chargeForUnplayed(inBuffer ? offset : this.frontier, nowMs);
    const hasBytes = inBuffer && offset < this.frontier;
    const isFree = (this.hasHadPart && offset === this.position) || !this.wanting || this.lane !== 'reserved';
    super.jump(offset, nowMs);
    // Its next read comes sooner. If the disk cannot afford that, it waits like any jump, and leaves its pages to the pool.
    this.hasHadPart = hasBytes && (isFree || this.host.spendLaxity(this.readCostMs));
    if (!this.hasHadPart) this.trim(offset);
    this.blockEndMs = playhead.timeOf(offset);
  }

  protected override vacate(): void {
    // One that was cut short has been taken over, and what it read is still played.
    if (this.limit === this.file.sizeBytes) this.chargeForUnplayed(this.frontier, this.host.clock.now());
    super.vacate();
  }

  private get readCostMs(): number {
    const { model } = this.host.ledger;
    return 2 * model.positionMs + transferMs(model, this.reservedBytes);
  }

  /** What it plays in one horizon. */
  private get reservedBytes(): number {
    return this.playhead.meanBytesPerMs * this.host.ledger.horizonRounds * this.host.rules.roundMs;
  }

  /** What was read ahead for the viewer and is now passed over has to be read ahead again somewhere else. */
  protected chargeForUnplayed(upTo: number, nowMs: number): void {
    if (this.starting) return;
    const { playhead } = this;
    const { ledger } = this.host;
    const unplayedBytes = upTo - playhead.offsetAt(playhead.at(nowMs));
    const wastedMs = transferMs(ledger.model, Math.max(0, Math.min(this.reservedBytes, unplayedBytes)));
    if (!this.credit.isLeft(nowMs)) return;
    this.credit.spend(wastedMs, nowMs);
    // Reads take about two visits to grow deep again.
    ledger.noteJump(wastedMs + 2 * ledger.model.positionMs, nowMs);
  }
}
