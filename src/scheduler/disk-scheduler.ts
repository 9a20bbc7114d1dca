import type { Admission } from '../admission/admission.js';
import type { DiskLedger } from '../admission/disk-ledger.js';
import type { Rules } from '../admission/rules.js';
import type { Clock, Timer } from '../base/clock.js';
import { CHECKSUM_BLOCK_BYTES } from '../disk/checksums.js';
import { COMMANDS_IN_FLIGHT, type Disk, type DiskFile } from '../disk/disk.js';
import type { ModelTracker } from '../disk/model-tracker.js';
import { BlockPlanner } from './block-planner.js';
import { Convoys } from './convoys/convoys.js';
import { copyOut } from './copy-out.js';
import { Crowding } from './crowding.js';
import { DiskHungError, type DiskAccess, type Urgency } from './disk-access.js';
import { DiskMeter } from './disk-meter.js';
import { ErrandTime } from './errand-time.js';
import { Errands, type ErrandKind } from './errands.js';
import { FileUses } from './file-uses.js';
import type { PagePool } from './page-pool.js';
import type { Planner, PlanningScene } from './planner.js';
import type { Read } from './read.js';
import type { ReservedStream } from './reserved-stream.js';
import { Round } from './round.js';
import { Stream, type Lane, type StreamHost, type StreamSource } from './stream.js';
import { Watchdog, type Condition } from './watchdog.js';
import { WorkAheadPlanner } from './work-ahead-planner.js';

/** What all the disks of one host have in common. */
export interface Commons {
  readonly clock: Clock;
  readonly pool: PagePool;
  readonly admission: Admission;
  readonly allStreams: Set<Stream>;
  readonly allUnreserved: Set<Stream>;
  /** How long a disk may leave a command unanswered. */
  readonly timeoutMs: number;
  /** A disk whose queue holds someone for longer is crowded. */
  readonly queueWaitMs: number;
  conditionChanged(disk: DiskScheduler): void;
  overloaded(disk: DiskScheduler): void;
}

/** Admission is told when the model has moved by this much. */
const MODEL_DRIFT = 0.01;
/** A job's read or write takes this share of a round. */
const TURN_SHARE = 1 / 4;
const TURN_BYTES_MAX = 8 << 20;
const SLOW_ROUNDS = 3;
const ABANDONED = new Error('nobody wanted the read any more');

/**
 * Drives one disk: it has a round planned, reads it in one sweep with two commands in flight, and fits errands in.
 * Under work-ahead the next round begins as soon as the last is issued. Otherwise rounds begin on the clock.
 */
export class DiskScheduler implements DiskAccess, StreamHost, PlanningScene {
  readonly clock: Clock;
  readonly pool: PagePool;
  readonly rules: Rules;
  readonly ledger: DiskLedger;
  readonly allStreams: Set<Stream>;
  readonly allUnreserved: Set<Stream>;
  readonly meter: DiskMeter;
  readonly reserved: ReservedStream[] = [];
  readonly unreserved: Stream[] = [];
  readonly convoys = new Convoys(this);
  readonly admission: Admission;
  private readonly planner: Planner;
  private readonly errands: Errands;
  private readonly errandTime: ErrandTime;
  private readonly crowding = new Crowding();
  private readonly files: FileUses;
  private readonly watchdog: Watchdog;
  private sweep: Read[] = [];
  private issued = 0;
  private inFlight = 0;
  private readonly arm = { position: 0, direction: 0 };
  private readonly glancedAt = new WeakSet<DiskFile>();
  private errandEndedAtMs = -Infinity;
  /** What the last round left, and jumps have not spent since. */
  private laxityMs = Infinity;
  private aloneIsDue = true;
  private planAtMs = Infinity;
  private timer: Timer | undefined = undefined;
  private timerAtMs = Infinity;
  private reviewedRate = 0;
  private stopped = false;

  constructor(
    readonly id: string,
    private readonly disk: Disk,
    readonly tracker: ModelTracker,
    private readonly commons: Commons,
  ) {
    ({ clock: this.clock, pool: this.pool, admission: this.admission } = commons);
    ({ allStreams: this.allStreams, allUnreserved: this.allUnreserved } = commons);
    this.rules = this.admission.rules;
    this.ledger = this.admission.addDisk(tracker);
    this.meter = new DiskMeter(tracker);
    this.planner = this.rules.workAhead ? new WorkAheadPlanner(this) : new BlockPlanner(this);
    this.errands = new Errands(id);
    this.errandTime = new ErrandTime(this.rules);
    this.files = new FileUses(disk);
    const slow = Math.min(commons.timeoutMs, SLOW_ROUNDS * this.rules.roundMs);
    this.watchdog = new Watchdog(this.clock, { slow, hung: commons.timeoutMs }, () => {
      commons.conditionChanged(this);
      this.proceed();
    });
  }

  get condition(): Condition {
    return this.watchdog.condition;
  }

  get isIndexing(): boolean {
    return this.errands.turn === 'indexing' || this.errands.has('indexing');
  }

  get turnBytes(): number {
    const bytes = (TURN_SHARE * this.rules.roundMs * this.tracker.model.bytesPerSecond) / 1000;
    return CHECKSUM_BLOCK_BYTES * Math.max(1, Math.floor(Math.min(TURN_BYTES_MAX, bytes) / CHECKSUM_BLOCK_BYTES));
  }

  /** Whether a newcomer who asks now should be refused, and not join a queue that is too long. */
  turnsNewcomerAway(): boolean {
    // A jump either goes before newcomers, or waits because its client jumps a great deal.
    const starts = this.reserved.filter((stream) => stream.isAtTheDoor && stream.wanting && !stream.credit.isUsed);
    const laxityMs = this.planAtMs === Infinity ? Infinity : (this.planner.newcomersLaxityMs ?? this.laxityMs);
    const queue = {
      errandsMs: this.errands.waitingSinceMs,
      startsMs: starts.map(({ startedAtMs }) => startedAtMs),
      laxityRounds: laxityMs / this.rules.roundMs,
    };
    return this.crowding.turnsAway(queue, this.commons.queueWaitMs, this.clock.now());
  }

  noteTurnedAway(): void {
    this.crowding.noteTurnedAway(this.clock.now());
  }

  spendLaxity(diskMs: number): boolean {
    if (this.laxityMs < diskMs) return false;
    this.laxityMs -= diskMs;
    return true;
  }

  add<T extends Stream>(stream: T): T {
    this.listOf(stream)?.push(stream);
    this.allStreams.add(stream);
    return stream;
  }

  openUnreserved(source: StreamSource): Stream {
    const stream = this.add(new Stream(this, source));
    this.allUnreserved.add(stream);
    return stream;
  }

  remove(stream: Stream): void {
    const list = this.listOf(stream);
    list?.splice(list.indexOf(stream), 1);
    this.allStreams.delete(stream);
    this.allUnreserved.delete(stream);
  }

  relist(stream: Stream, lane: Lane): void {
    if (stream.lane === lane) return;
    const list = this.listOf(stream);
    list?.splice(list.indexOf(stream), 1);
    stream.lane = lane;
    this.listOf(stream)?.push(stream);
  }

  wake(): void {
    this.planAtMs = Math.min(this.planAtMs, this.rules.workAhead ? this.clock.now() : this.nextTickMs());
    this.setTimer();
  }

  run<T>(kind: ErrandKind, work: (disk: Disk) => Promise<T>): Promise<T> {
    const result = this.errands.add(kind, this.clock.now(), () => work(this.disk));
    this.proceed();
    return result;
  }

  async readBytes(urgency: Urgency, file: DiskFile, offset: number, length: number): Promise<Uint8Array> {
    // An index may take dozens of reads, one after another, so only the first waits for a visit to end.
    const kind = urgency === 'prompt' && !this.glancedAt.has(file) ? 'glance' : urgency;
    this.glancedAt.add(file);
    const turn = (work: (disk: Disk) => Promise<number>) =>
      this.run(kind, (disk) => {
        if (kind === 'glance') this.arm.position = file.positionOf(offset);
        // The caller of a hung disk is turned away while its read is still in flight, so that holds the file too.
        return this.files.during(file, () => work(disk));
      });
    return this.files.during(file, () => copyOut(this, turn, file, offset, length));
  }

  close(file: DiskFile): void {
    this.files.close(file);
  }

  /** Plans no more rounds. Errands still run, so that whoever waits for one can finish. */
  stop(): void {
    this.stopped = true;
    this.watchdog.stop();
    this.timer?.cancel();
  }

  private listOf({ lane }: Stream): Stream[] | undefined {
    return lane === 'reserved' ? this.reserved : lane === 'spare' ? this.unreserved : undefined;
  }

  /** Whoever waits for a hung disk is told so. Pages that it may yet write to stay pinned until it answers. */
  private turnAway(): void {
    const error = new DiskHungError(this.id);
    this.errands.rejectAll(error);
    for (const read of this.sweep.splice(this.issued)) this.abandon(read, error);
    for (const stream of new Set([...this.reserved, ...this.unreserved, ...this.convoys.riders])) {
      if (!stream.error && stream.readyTo < stream.limit) stream.fail(error);
    }
    this.planAtMs = Infinity;
  }

  private abandon(read: Read, error: Error): void {
    this.files.end(read.file);
    read.finish(error);
  }

  private proceed(): void {
    if (this.condition === 'hung') return this.turnAway();
    while (this.inFlight < COMMANDS_IN_FLIGHT && this.errands.turn !== 'alone' && this.step());
    this.setTimer();
  }

  /** Does the next thing that there is to do, if there is one. */
  private step(): boolean {
    const { errands } = this;
    const sweeping = this.issued < this.sweep.length;
    const planIsDue = !this.stopped && this.planAtMs <= this.clock.now();
    const mayRunErrand = this.errandTime.allowsPrompt || !(sweeping || planIsDue);
    if (mayRunErrand && errands.has('glance') && this.sweep[this.issued]?.positioned !== false) {
      this.runErrand('glance');
    } else if (mayRunErrand && !this.errands.turn && errands.has('prompt')) {
      this.runErrand('prompt');
    } else if (sweeping) {
      this.issue(this.sweep[this.issued++]!);
    } else if (errands.has('alone') && (this.aloneIsDue || !planIsDue)) {
      if (this.inFlight > 0) return false;
      this.runErrand('alone');
    } else if (this.mayRunJob(planIsDue)) {
      this.runErrand(errands.nextJob!);
    } else if (planIsDue && (this.rules.workAhead || this.inFlight === this.errands.runningCount)) {
      this.planRound();
    } else {
      return false;
    }
    return true;
  }

  private planRound(): void {
    const { rules, reserved, pool, arm } = this;
    const nowMs = this.clock.now();
    const { model } = this.tracker;
    if (Math.abs(model.bytesPerSecond - this.reviewedRate) > MODEL_DRIFT * this.reviewedRate) {
      this.reviewedRate = model.bytesPerSecond;
      this.admission.review([this.ledger]);
    }
    const served: Stream[] = [];
    let active = this.convoys.arrange(nowMs, served);
    active ||= this.unreserved.some((stream) => stream.wanting && !stream.isPaused(nowMs));
    for (const stream of reserved) {
      stream.update(nowMs);
      active ||= stream.wanting && !stream.paused;
    }
    reserved.sort((a, b) => a.deadlineMs - b.deadlineMs);

    const { alignBytes } = this.disk;
    const { pageBytes } = pool;
    const grainBytes = rules.workAhead ? pageBytes : alignBytes;
    // Whatever the model says, a round has time for one read.
    const roundMs = Math.max(
      rules.roundMs,
      model.sweepMs + model.positionMs + (2000 * grainBytes) / model.bytesPerSecond,
    );
    const isIdle = rules.workAhead && this.inFlight === 0 && reserved.length + this.unreserved.length === 1;
    const round = new Round({ nowMs, roundMs, model, alignBytes, pageBytes, grainBytes, isIdle, arm });
    const laxityMs = (this.laxityMs = this.planner.plan(round));
    const { reads, direction } = round.sweep();
    this.sweep = reads;
    arm.direction = rules.workAhead ? direction : 0;
    this.issued = 0;
    this.aloneIsDue = true;
    this.errandTime.earn(laxityMs, nowMs);
    for (const read of this.sweep) this.files.begin(read.file);
    if (this.sweep[0]) this.meter.roundBegan(round.visitCount, this.sweep[0].opensSweep);

    if (!rules.workAhead) this.planAtMs = active ? this.nextTickMs() : Infinity;
    else if (this.sweep.length > 0) this.planAtMs = nowMs;
    else this.planAtMs = active ? nowMs + rules.roundMs : Infinity;
    for (const stream of [...served, ...round.servedFromMemory]) stream.onChange?.();
    // Either alone may be noise: the model's at full load, or a crowd's that has spent the laxity.
    const isBehind = rules.workAhead ? laxityMs < 0 : round.isFull;
    if (isBehind && this.ledger.isOverbooked) this.commons.overloaded(this);
  }

  private issue(read: Read): void {
    if (read.opensSweep) this.disk.beginSweep?.();
    if (!read.wanted) return this.abandon(read, ABANDONED);
    const issuedAtMs = this.clock.now();
    const round = this.meter.rounds;
    this.takeSlot(issuedAtMs);
    this.arm.position = read.file.positionOf(read.offset) + read.length;
    this.disk.read(read, (error) => {
      this.freeSlot(issuedAtMs);
      if (error) this.meter.failedReads++;
      const undisturbed = this.errands.runningCount === 0 && this.errandEndedAtMs <= issuedAtMs;
      this.meter.ended(this.clock.now(), error ? undefined : read, undisturbed, round);
      this.files.end(read.file);
      // The disk gets its next command before any socket gets these bytes.
      if (this.issued < this.sweep.length) this.proceed();
      read.finish(error);
      this.proceed();
      if (this.inFlight === 0) this.meter.roundTimes.close();
    });
  }

  private runErrand(kind: ErrandKind): void {
    const beganAtMs = this.clock.now();
    this.takeSlot(beganAtMs);
    if (kind === 'alone') this.aloneIsDue = false;
    this.errands.runNext(kind, () => {
      this.errandEndedAtMs = this.clock.now();
      this.meter.ended(this.errandEndedAtMs);
      this.errandTime.spend(kind, beganAtMs, this.errandEndedAtMs - beganAtMs, this.tracker.model);
      this.freeSlot(beganAtMs);
      this.proceed();
    });
  }

  private takeSlot(nowMs: number): void {
    if (this.inFlight++ === 0) this.meter.began(nowMs);
    this.watchdog.issued(nowMs);
  }

  private freeSlot(issuedAtMs: number): void {
    this.inFlight--;
    this.watchdog.ended(issuedAtMs);
  }

  /** Background work takes the time that is left, and its reserve when there is none. */
  private mayRunJob(planIsDue: boolean): boolean {
    if (this.errands.turn || !this.errands.nextJob) return false;
    const nowMs = this.clock.now();
    if (this.errandTime.allowsJob(nowMs)) return true;
    // A round that begins on the clock must find the disk free.
    const fits = this.rules.workAhead || this.planAtMs - nowMs > 1.5 * TURN_SHARE * this.rules.roundMs;
    return !planIsDue && this.inFlight === 0 && fits;
  }

  private nextTickMs(): number {
    return (Math.floor(this.clock.now() / this.rules.roundMs + 1e-9) + 1) * this.rules.roundMs;
  }

  /** While commands are in flight, the end of one is what moves things on. An idle disk has no timer. */
  private setTimer(): void {
    const { planAtMs } = this;
    const blocked =
      this.condition !== 'hung' && this.inFlight > 0 && planAtMs <= this.clock.now() && !this.canPlanNow();
    if (this.stopped || blocked || planAtMs >= this.timerAtMs) return;
    this.timer?.cancel();
    this.timerAtMs = planAtMs;
    this.timer = this.clock.after(planAtMs - this.clock.now(), () => {
      this.timerAtMs = Infinity;
      this.proceed();
    });
  }

  private canPlanNow(): boolean {
    return (
      this.rules.workAhead &&
      this.inFlight < COMMANDS_IN_FLIGHT &&
      !this.errands.has('alone') &&
      this.errands.turn !== 'alone'
    );
  }
}
