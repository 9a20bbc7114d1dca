import type { Resource } from '../admission/admission.js';
import type { Rules } from '../admission/rules.js';
import type { Clock, Timer } from '../base/clock.js';
import { seededRandom } from '../base/random.js';
import { formatTime } from '../base/units.js';
import type { Disk, DiskFile, PageMemory } from '../disk/disk.js';
import type { DiskModel } from '../disk/model.js';
import { ModelTracker } from '../disk/model-tracker.js';
import { Timeline } from '../media/timeline.js';
import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import { Engine } from '../scheduler/engine.js';
import type { Playable } from '../scheduler/reservation.js';
import { Audience, type Habits } from './audience.js';
import type { DelaySummary } from './delays.js';
import type { SimulatedTitle } from './simulated-viewer.js';

const SERIES_POINTS = 240;
/** A usual wait is within two rounds. */
const LONG_WAIT_ROUNDS = 10;

export interface ReplayPlan {
  readonly titles: readonly Playable[];
  readonly rules: Rules;
  readonly habits: Habits;
  readonly width: number;
  readonly linkBytesPerSecond?: number;
  readonly durationMs: number;
  readonly seed: number;
  /** Lets everyone in, to see what admission prevents. */
  readonly admitsAll?: boolean;
}

/** What a replay runs on. The number of disks is a multiple of the plan's width. */
export interface Stage {
  readonly clock: Clock;
  readonly memory: PageMemory;
  readonly disks: readonly StageDisk[];
}

export interface StageDisk {
  readonly disk: Disk;
  readonly model: DiskModel;
  /** Makes room for a title, and returns what gives a viewer its file. What that holds does not matter. */
  readonly place: (name: string, sizeBytes: number) => () => DiskFile;
}

export interface ReplayPoint {
  readonly atMs: number;
  readonly streams: number;
  /** These two are for the time since the last point. */
  readonly utilisation: number;
  readonly lostBytes: number;
  readonly memoryBytes: number;
}

export interface ReplayResult {
  readonly durationMs: number;
  readonly admitted: number;
  readonly refused: number;
  readonly refusedBy: Record<Resource, number>;
  readonly meanStreams: number;
  readonly peakStreams: number;
  readonly jumps: number;
  readonly pauses: number;
  readonly dueBytes: number;
  readonly lostBytes: number;
  /** Both losses are null if nothing was played. */
  readonly measuredLoss: number | null;
  /** Admission's estimate for the streams of each moment, averaged by their bytes. */
  readonly predictedLoss: number | null;
  readonly stalls: number;
  readonly stalledViewers: number;
  /** The share of the viewers' time that went on waiting to play, after a start or a jump. Null with no viewers. */
  readonly waitingShare: number | null;
  /** Those who stayed for more than two rounds and played nothing. */
  readonly neverStarted: number;
  /** Until the first bytes. */
  readonly startDelay: DelaySummary;
  readonly jumpDelay: DelaySummary;
  readonly peakMemoryBytes: number;
  readonly disks: { id: string; utilisation: number; reads: number; bytesRead: number; lateReads: number }[];
  readonly series: ReplayPoint[];
  readonly warnings: string[];
}

/** An audience before the daemon's own engine. It runs from when it is made, as the stage's clock moves. */
export class Replay {
  readonly engine: Engine;
  private readonly audience: Audience;
  private readonly beganAtMs: number;
  private readonly series: ReplayPoint[] = [];
  private timer: Timer | undefined;
  private ticks = 0;
  private streamTicks = 0;
  private peakStreams = 0;
  private peakMemoryBytes = 0;
  private predicted = { lostRate: 0, rate: 0 };
  private last = { atMs: 0, busyMs: 0, lostBytes: 0 };

  constructor(
    private readonly plan: ReplayPlan,
    { clock, memory, disks }: Stage,
  ) {
    const { rules, width } = plan;
    const engine = (this.engine = new Engine(clock, memory, rules, plan.linkBytesPerSecond));
    engine.admission.admitsAll = plan.admitsAll ?? false;
    const titles = plan.titles.map((title) => inBlocks(title, rules.roundMs));
    const files = new Map<DiskScheduler, Map<SimulatedTitle, () => DiskFile>>();
    for (const [number, { disk, model, place }] of disks.entries()) {
      const scheduler = engine.addDisk(
        String(number + 1),
        disk,
        new ModelTracker(model, clock, { mayBeFaster: false }),
      );
      const sizeOf = ({ blockEnds }: SimulatedTitle) => Math.ceil(blockEnds[blockEnds.length - 1]! / width);
      files.set(scheduler, new Map(titles.map((title, index) => [title, place(String(index), sizeOf(title))])));
    }
    const groups = Array.from({ length: disks.length / width }, (_, i) =>
      engine.disks.slice(i * width, (i + 1) * width),
    );
    this.audience = new Audience(
      engine,
      { titles, groups, filesOf: (title, group) => group.map((disk) => files.get(disk)!.get(title)!()) },
      plan.habits,
      seededRandom(plan.seed),
    );
    this.beganAtMs = clock.now();
    this.awaitTick();
    this.audience.start();
  }

  /** Ends the run. */
  finish(): ReplayResult {
    const { audience, engine, predicted } = this;
    const { admitted, refused, jumps, pauses, experience } = audience;
    const { dueBytes, lostBytes, stalls, stalledViewers } = experience;
    const durationMs = engine.clock.now() - this.beganAtMs;
    this.timer?.cancel();
    audience.stop();
    engine.stop();
    const result: ReplayResult = {
      durationMs,
      admitted,
      refused: refused.disk + refused.network + refused.memory,
      refusedBy: refused,
      meanStreams: this.streamTicks / Math.max(1, this.ticks),
      peakStreams: this.peakStreams,
      jumps,
      pauses,
      dueBytes,
      lostBytes,
      measuredLoss: dueBytes > 0 ? lostBytes / dueBytes : null,
      predictedLoss: dueBytes > 0 ? predicted.lostRate / Math.max(1, predicted.rate) : null,
      stalls,
      stalledViewers,
      waitingShare: this.streamTicks > 0 ? experience.waitingTicks / this.streamTicks : null,
      neverStarted: experience.neverStarted,
      startDelay: experience.startDelays.summary(),
      jumpDelay: experience.jumpDelays.summary(),
      peakMemoryBytes: this.peakMemoryBytes,
      disks: engine.disks.map(({ id, meter: { busyMs, reads, bytesRead, lateReads } }) => {
        return { id, utilisation: busyMs / Math.max(1, durationMs), reads, bytesRead, lateReads };
      }),
      series: this.series,
      warnings: [],
    };
    return { ...result, warnings: warningsOf(result, this.plan.rules.roundMs) };
  }

  /** Viewers take their blocks as rounds begin, and before those rounds are planned. */
  private awaitTick(): void {
    const { clock } = this.engine;
    const { roundMs } = this.plan.rules;
    const dueMs = (Math.round(clock.now() / roundMs) + 1) * roundMs;
    this.timer = clock.after(dueMs - clock.now(), () => {
      this.awaitTick();
      this.observe();
      for (const viewer of this.audience.viewers) viewer.tick();
    });
  }

  private observe(): void {
    const { engine, audience, last } = this;
    const streams = audience.viewers.size;
    this.streamTicks += streams;
    this.peakStreams = Math.max(this.peakStreams, streams);
    this.peakMemoryBytes = Math.max(this.peakMemoryBytes, engine.pool.usedBytes);
    if (this.ticks++ % 4 === 0) {
      for (const { ledger } of engine.disks) {
        this.predicted.rate += ledger.load.meanBytesPerSecond;
        this.predicted.lostRate += ledger.load.meanBytesPerSecond * ledger.estimatedLoss;
      }
    }
    const atMs = engine.clock.now() - this.beganAtMs;
    if (atMs < ((this.series.length + 1) * this.plan.durationMs) / SERIES_POINTS) return;
    const busyMs = engine.disks.reduce((sum, { meter }) => sum + meter.busyMs, 0) / engine.disks.length;
    const { lostBytes } = audience.experience;
    const utilisation = Math.min(1, (busyMs - last.busyMs) / (atMs - last.atMs));
    const memoryBytes = engine.pool.usedBytes;
    this.series.push({ atMs, streams, utilisation, lostBytes: lostBytes - last.lostBytes, memoryBytes });
    this.last = { atMs, busyMs, lostBytes };
  }
}

/** What a loss of nothing would hide. */
function warningsOf({ dueBytes, startDelay, jumpDelay }: ReplayResult, roundMs: number): string[] {
  const warnings = dueBytes > 0 ? [] : ['Warning: nothing was played, so there is no loss to measure.'];
  for (const [name, { p99Ms }] of Object.entries({ starts: startDelay, jumps: jumpDelay })) {
    if (p99Ms === null || p99Ms <= LONG_WAIT_ROUNDS * roundMs) continue;
    warnings.push(
      `Warning: 1 in 100 ${name} waited ${formatTime(p99Ms)} or more, where ${formatTime(2 * roundMs)} is usual. Waiting counts as neither loss nor a stall.`,
    );
  }
  return warnings;
}

/** Whole blocks only, as in the paper. */
function inBlocks({ timeline, rough }: Playable, roundMs: number): SimulatedTitle {
  const blockEnds = timeline.offsetsEvery(roundMs, Math.max(1, Math.floor(timeline.durationMs / roundMs + 1e-6)));
  const timesMs = blockEnds.map((_, block) => block * roundMs);
  return { timeline: new Timeline(timesMs, blockEnds), rough, blockEnds };
}
