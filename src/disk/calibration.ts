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

const SMALL_READ_BYTES = 4096;
const SHORT_SWEEP = { reads: 3, perTurn: 3 };
const LONG_SWEEP = { reads: 12, perTurn: 1 };

interface Probe {
  readonly file: DiskFile;
  readonly offset: number;
  readonly length: number;
  readonly beginsSweep?: boolean;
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
    const msPerByte: number[] = [];
    const shortMs: number[] = [];
    const longMs: number[] = [];
    let commandBytes: number | undefined;
    for (let pass = 0; pass < PASSES_MAX && this.spentMs < BUDGET_MS; pass++) {
      // The first run only wakes the disk and sizes the commands of the others.
      commandBytes ??= commandBytesFor(await this.timeRun(PILOT_COMMAND_BYTES));
      if (commandBytes === undefined) continue;
      msPerByte.push(...(await this.timeRun(commandBytes)));
      shortMs.push(...(await this.timeSweeps(SHORT_SWEEP)));
      longMs.push(...(await this.timeSweeps(LONG_SWEEP)));
    }
    if (!this.hasEnoughFiles() || Math.min(msPerByte.length, shortMs.length, longMs.length) < SAMPLES_MIN) {
      return undefined;
    }
    // Zones differ in rate, and it is their times that add up, so the mean is of time per byte.
    return fitModel(meanOfInliers(msPerByte), meanOfInliers(shortMs), meanOfInliers(longMs));
  }

  private hasEnoughFiles(): boolean {
    const totalBytes = this.files.reduce((sum, file) => sum + file.sizeBytes, 0);
    return this.files.length >= FILES_MIN && totalBytes >= TOTAL_BYTES_MIN;
  }

  /** The time per byte of one sequential run, or nothing if it failed. */
  private async timeRun(commandBytes: number): Promise<number[]> {
    if (!this.hasEnoughFiles()) return [];
    // Of two files the larger, since a longer run is timed more exactly.
    const file = [this.anyFile(), this.anyFile()].reduce((a, b) => (b.sizeBytes > a.sizeBytes ? b : a));
    const length = Math.min(commandBytes, wholeSectors(file.sizeBytes / (2 * RUN_COMMANDS_MIN)));
    const count = Math.min(RUN_COMMANDS_MAX, Math.floor(file.sizeBytes / length));
    const start = this.anyOffset(file, count * length);
    const probes = Array.from({ length: count }, (_, index) => ({ file, offset: start + index * length, length }));
    const doneAtMs = await this.timeProbes(probes, RUN_MS);
    // The first two commands start together, so they may reach the disk in either order.
    return doneAtMs ? [medianStep(doneAtMs.slice(1)) / length] : [];
  }

  /** The times of consecutive sweeps, or nothing if they failed. */
  private async timeSweeps({ reads, perTurn }: typeof SHORT_SWEEP): Promise<number[]> {
    if (!this.hasEnoughFiles()) return [];
    // An untimed read leaves the head where an earlier sweep would have.
    const primer = this.drawSweep(reads).slice(-1);
    const sweeps = Array.from({ length: perTurn }, () => this.drawSweep(reads));
    const doneAtMs = await this.timeProbes([...primer, ...sweeps.flat()], Infinity);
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

  /** Takes one turn, and returns the time of each completion, or undefined if a file proved unfit. */
  private timeProbes(probes: Probe[], limitMs: number): Promise<number[] | undefined> {
    const { clock, turn } = this.options;
    return turn(async () => {
      const beganMs = clock.now();
      const unfit = new Set<DiskFile>();
      for (const { file, offset, length } of probes) {
        if (!(await bypassCache(file, offset, length))) unfit.add(file);
      }
      const wereDirect = probes.map(({ file }) => file.direct);
      const doneAtMs = unfit.size === 0 ? await this.readAll(probes, limitMs, unfit) : [];
      this.spentMs += Math.min(TURN_MS_COUNTED_MAX, clock.now() - beganMs);
      this.files = this.files.filter((file) => !unfit.has(file));
      // A file that fell back to buffered reads just now was read with its cache intact.
      const fellBack = probes.some(({ file }, index) => file.direct !== wereDirect[index]);
      return unfit.size === 0 && !fellBack ? doneAtMs : undefined;
    });
  }

  private readAll(probes: Probe[], limitMs: number, unfit: Set<DiskFile>): Promise<number[]> {
    const { disk, clock } = this.options;
    const endMs = clock.now() + limitMs;
    const doneAtMs: number[] = [];
    let issued = 0;
    return new Promise((resolve) => {
      const issue = (lane: number) => {
        const probe = probes[issued];
        if (!probe || unfit.size > 0 || (issued >= RUN_COMMANDS_MIN && clock.now() > endMs)) {
          if (doneAtMs.length === issued) resolve(doneAtMs);
          return;
        }
        const { file, offset, length } = probe;
        issued++;
        if (probe.beginsSweep) disk.beginSweep?.();
        disk.read({ file, offset, length, slots: this.slotsFor(probe, lane) }, (error) => {
          doneAtMs.push(clock.now());
          if (error) unfit.add(file);
          issue(lane);
        });
      };
      for (let lane = 0; lane < COMMANDS_IN_FLIGHT; lane++) issue(lane);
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

function commandBytesFor([msPerByte]: number[]): number | undefined {
  if (msPerByte === undefined) return undefined;
  return wholeSectors(Math.min(COMMAND_BYTES_MAX, Math.max(COMMAND_BYTES_MIN, COMMAND_MS / msPerByte)));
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
