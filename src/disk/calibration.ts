/**
 * Measures a disk's model by reading the user's own files, the way the scheduler will read them.
 *
 * Every time here runs from one completion to another while commands are queued, so the latency of threads and of the
 * event loop cancels out. The transfer rate is the pace of sequential runs at several places. The overheads are the
 * line through the cost of short and long sweeps, which alternate in direction as SCAN's do.
 */
import type { Clock } from '../base/clock.js';
import type { Random } from '../base/random.js';
import { pagesSpanned } from './command.js';
import { COMMANDS_IN_FLIGHT, type Disk, type DiskFile } from './disk.js';
import type { DiskModel } from './model.js';
import { bypassCache } from './page-cache.js';
import { meanOfInliers, medianStep } from './robust-statistics.js';

export interface CalibrationOptions {
  readonly disk: Disk;
  /** Open files, spread over the disk as its titles are. */
  readonly files: readonly DiskFile[];
  /** Lower than the default only for a caller who tells the user that so few files may understate seeks. */
  readonly filesMin?: number;
  /** Pages to read into, 8 MiB or more. What they hold afterwards is junk. */
  readonly slots: readonly number[];
  readonly pageBytes: number;
  readonly clock: Clock;
  readonly random: Random;
  /** Runs `work` with the disk to itself. */
  readonly turn: <T>(work: () => Promise<T>) => Promise<T>;
}

const MIB = 2 ** 20;

// With less than this, the arm hardly moves and the drive's own cache answers.
const FILE_BYTES_MIN = 4 * MIB;
const FILES_MIN = 3;
const TOTAL_BYTES_MIN = 128 * MIB;

/** No pass starts after this much of the disk's time. A pass is a run and two turns of sweeps, about 0.4 s. */
const BUDGET_MS = 3500;
const PASSES_MAX = 16;
/** A turn counts for no more than this, so that one spin-up does not use the whole budget. */
const TURN_MS_COUNTED_MAX = 300;
const SAMPLES_MIN = 3;

/** No command of a run starts after this. */
const RUN_MS = 130;
const RUN_COMMANDS_MIN = 4;
const RUN_COMMANDS_MAX = 16;
/** Long enough that the queued command hides a late wake-up of the host. */
const COMMAND_MS = 12;
const COMMAND_BYTES_MIN = 64 * 1024;
const COMMAND_BYTES_MAX = 4 * MIB;
const PILOT_COMMAND_BYTES = 256 * 1024;
/** The second command of a turn waits this long, or for the first to complete, so that it cannot overtake it. */
const STAGGER_MS = 4;

const SMALL_READ_BYTES = 4096;
const SHORT_SWEEP = { reads: 3, perTurn: 3 };
const LONG_SWEEP = { reads: 12, perTurn: 1 };

interface Probe {
  readonly file: DiskFile;
  readonly offset: number;
  readonly length: number;
  readonly beginsSweep?: boolean;
}

interface Timing {
  readonly doneAtMs: number[];
  /** Whether the commands completed in the order given. */
  inOrder: boolean;
}

interface Run {
  readonly msPerByte: number;
  readonly inOrder: boolean;
}

/** Undefined where the files are too few or small to tell, or where the page cache would answer for the disk. */
export function calibrate(options: CalibrationOptions): Promise<DiskModel | undefined> {
  return new Calibration(options).measure();
}

class Calibration {
  /** A file that fails a read, or cannot be kept out of the page cache, leaves this list. */
  private files: DiskFile[];
  private spentMs = 0;
  private direction = 1;

  constructor(private readonly options: CalibrationOptions) {
    this.files = options.files.filter((file) => file.sizeBytes >= FILE_BYTES_MIN);
  }

  async measure(): Promise<DiskModel | undefined> {
    const runs: Run[] = [];
    const shortMs: number[] = [];
    const longMs: number[] = [];
    let commandBytes: number | undefined;
    for (let pass = 0; pass < PASSES_MAX && this.spentMs < BUDGET_MS; pass++) {
      // The first run only wakes the disk and sizes the commands of the others.
      commandBytes ??= commandBytesFor(await this.timeRun(PILOT_COMMAND_BYTES));
      if (commandBytes === undefined) continue;
      runs.push(...(await this.timeRun(commandBytes)));
      shortMs.push(...(await this.timeSweeps(SHORT_SWEEP)));
      longMs.push(...(await this.timeSweeps(LONG_SWEEP)));
    }
    if (!this.hasEnoughFiles() || Math.min(runs.length, shortMs.length, longMs.length) < SAMPLES_MIN) {
      return undefined;
    }
    // A spinning disk seeks in a run that falls out of order. On flash most runs do, at no cost.
    const orderly = runs.filter((run) => run.inOrder);
    const msPerByte = (orderly.length >= SAMPLES_MIN ? orderly : runs).map((run) => run.msPerByte);
    // Zones differ in rate, and it is their times that add up, so the mean is of time per byte.
    return fitModel(meanOfInliers(msPerByte), meanOfInliers(shortMs), meanOfInliers(longMs));
  }

  private hasEnoughFiles(): boolean {
    const totalBytes = this.files.reduce((sum, file) => sum + file.sizeBytes, 0);
    return this.files.length >= (this.options.filesMin ?? FILES_MIN) && totalBytes >= TOTAL_BYTES_MIN;
  }

  /** One sequential run, or nothing if it failed. */
  private async timeRun(commandBytes: number): Promise<Run[]> {
    if (!this.hasEnoughFiles()) return [];
    // Of two files the larger, since a longer run is timed more exactly.
    const file = [this.anyFile(), this.anyFile()].reduce((a, b) => (b.sizeBytes > a.sizeBytes ? b : a));
    const length = Math.min(commandBytes, wholeSectors(file.sizeBytes / (2 * RUN_COMMANDS_MIN)));
    const count = Math.min(RUN_COMMANDS_MAX, Math.floor((file.sizeBytes - SMALL_READ_BYTES) / length));
    const start = SMALL_READ_BYTES + this.anyOffset(file, SMALL_READ_BYTES + count * length);
    const probes = Array.from({ length: count }, (_, index) => ({ file, offset: start + index * length, length }));
    // The kernel cuts a large command into pieces, and a drive that has to seek starts with whichever piece comes round
    // first, and may hop back and forth from then on. A small read first puts the head at the start of the run.
    const primer = { file, offset: start - SMALL_READ_BYTES, length: SMALL_READ_BYTES };
    // Buffered reads have the kernel's read-ahead for their second command, and another reader would upset it.
    const timing = await this.timeProbes([primer, ...probes], RUN_MS, file.direct ? COMMANDS_IN_FLIGHT : 1);
    return timing ? [{ msPerByte: medianStep(timing.doneAtMs.slice(1)) / length, inOrder: timing.inOrder }] : [];
  }

  /** The times of consecutive sweeps, or nothing if they failed. */
  private async timeSweeps({ reads, perTurn }: typeof SHORT_SWEEP): Promise<number[]> {
    if (!this.hasEnoughFiles()) return [];
    // An untimed read leaves the head where an earlier sweep would have.
    const primer = this.drawSweep(reads).slice(-1);
    const sweeps = Array.from({ length: perTurn }, () => this.drawSweep(reads));
    const doneAtMs = (await this.timeProbes([...primer, ...sweeps.flat()], Infinity, COMMANDS_IN_FLIGHT))?.doneAtMs;
    return doneAtMs ? sweeps.map((_, index) => doneAtMs[(index + 1) * reads]! - doneAtMs[index * reads]!) : [];
  }

  private drawSweep(reads: number): Probe[] {
    const sign = (this.direction *= -1);
    return Array.from({ length: reads }, () => this.anyFile())
      .map((file) => ({ file, offset: this.anyOffset(file, SMALL_READ_BYTES), length: SMALL_READ_BYTES }))
      .sort((a, b) => sign * (a.file.positionOf(a.offset) - b.file.positionOf(b.offset)))
      .map((probe, index) => ({ ...probe, beginsSweep: index === 0 }));
  }

  private anyFile(): DiskFile {
    return this.files[Math.floor(this.options.random() * this.files.length)]!;
  }

  private anyOffset(file: DiskFile, length: number): number {
    return wholeSectors(this.options.random() * (file.sizeBytes - length));
  }

  /** Takes one turn. Undefined if a file proved unfit. */
  private timeProbes(probes: Probe[], limitMs: number, depth: number): Promise<Timing | undefined> {
    const { clock, turn } = this.options;
    return turn(async () => {
      const beganMs = clock.now();
      const unfit = new Set<DiskFile>();
      for (const { file, offset, length } of probes) {
        if (!(await bypassCache(file, offset, length))) unfit.add(file);
      }
      const wereDirect = probes.map(({ file }) => file.direct);
      const timing = unfit.size === 0 ? await this.readAll(probes, limitMs, depth, unfit) : undefined;
      this.spentMs += Math.min(TURN_MS_COUNTED_MAX, clock.now() - beganMs);
      this.files = this.files.filter((file) => !unfit.has(file));
      // A file that fell back to buffered reads just now was read with its cache intact.
      const fellBack = probes.some(({ file }, index) => file.direct !== wereDirect[index]);
      return unfit.size === 0 && !fellBack ? timing : undefined;
    });
  }

  private readAll(probes: Probe[], limitMs: number, depth: number, unfit: Set<DiskFile>): Promise<Timing> {
    const { disk, clock } = this.options;
    const endMs = clock.now() + limitMs;
    const timing: Timing = { doneAtMs: [], inOrder: true };
    let issued = 0;
    let lanes = 1;
    return new Promise((resolve) => {
      const issue = (lane: number) => {
        const probe = probes[issued];
        if (!probe || unfit.size > 0 || (issued > RUN_COMMANDS_MIN && clock.now() > endMs)) {
          if (timing.doneAtMs.length === issued) resolve(timing);
          return;
        }
        const { file, offset, length } = probe;
        const place = issued++;
        if (probe.beginsSweep) disk.beginSweep?.();
        disk.read({ file, offset, length, slots: this.slotsFor(probe, lane) }, (error) => {
          timing.inOrder &&= timing.doneAtMs.length === place;
          timing.doneAtMs.push(clock.now());
          if (error) unfit.add(file);
          issue(lane);
          openOtherLanes();
        });
      };
      const openOtherLanes = () => {
        stagger.cancel();
        while (lanes < depth) issue(lanes++);
      };
      const stagger = clock.after(STAGGER_MS, openOtherLanes);
      issue(0);
    });
  }

  /** Commands in flight get different pages: a file system that checksums would see its bytes change under it. */
  private slotsFor({ offset, length }: Probe, lane: number): number[] {
    const { slots, pageBytes } = this.options;
    const share = Math.max(1, Math.floor(slots.length / COMMANDS_IN_FLIGHT));
    const count = pagesSpanned(offset, length, pageBytes);
    return Array.from({ length: count }, (_, index) => slots[(lane * share + (index % share)) % slots.length]!);
  }
}

function wholeSectors(bytes: number): number {
  return Math.floor(bytes / SMALL_READ_BYTES) * SMALL_READ_BYTES;
}

function commandBytesFor([pilot]: Run[]): number | undefined {
  if (!pilot) return undefined;
  return wholeSectors(Math.min(COMMAND_BYTES_MAX, Math.max(COMMAND_BYTES_MIN, COMMAND_MS / pilot.msPerByte)));
}

function fitModel(msPerByte: number, shortMs: number, longMs: number): DiskModel | undefined {
  if (!(msPerByte > 0)) return undefined;
  const slopeMs = (longMs - shortMs) / (LONG_SWEEP.reads - SHORT_SWEEP.reads);
  // Noise can tilt the line to a negative slope or intercept. It is then turned about the long sweep's point.
  const readMs = Math.min(Math.max(0, slopeMs), longMs / LONG_SWEEP.reads);
  return {
    bytesPerSecond: 1000 / msPerByte,
    sweepMs: Math.max(0, longMs - LONG_SWEEP.reads * readMs),
    positionMs: Math.max(0, readMs - SMALL_READ_BYTES * msPerByte),
  };
}
