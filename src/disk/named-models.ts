import type { DiskModel } from './model.js';

export const MODEL_NAMES = ['paper-1999', 'hdd-7200', 'ssd', 'nvme'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

export const NAMED_MODELS: Record<ModelName, DiskModel> = {
  // The disk of Reisslein, Hartanto and Ross.
  'paper-1999': { bytesPerSecond: 8.5e6, sweepMs: 18, positionMs: 5 },
  // The least-squares line through what its arm costs for sweeps of 3 to 12 reads, each sweep reversing the last.
  'hdd-7200': { bytesPerSecond: 180e6, sweepMs: 12.7, positionMs: 7.65 },
  ssd: { bytesPerSecond: 500e6, sweepMs: 0, positionMs: 0.15 },
  nvme: { bytesPerSecond: 2500e6, sweepMs: 0, positionMs: 0.08 },
};

/** The moving parts of a drive. A seek's time rises with the square root of its distance. */
export interface Arm {
  readonly trackToTrackMs: number;
  readonly fullStrokeMs: number;
  readonly revolutionMs: number;
}

/** A model that has no entry here is emulated with its fixed overheads. */
export const NAMED_ARMS: Partial<Record<ModelName, Arm>> = {
  // Between random places this arm averages 8.5 ms, the usual figure for a 3.5-inch drive.
  'hdd-7200': { trackToTrackMs: 1, fullStrokeMs: 15, revolutionMs: 60_000 / 7200 },
};

/** `stroke` is the distance as a share of the platter, and `turn` the share of a revolution left to wait. */
export function positioningMs(arm: Arm, stroke: number, turn: number): number {
  const seekMs = arm.trackToTrackMs + (arm.fullStrokeMs - arm.trackToTrackMs) * Math.sqrt(Math.min(1, stroke));
  return seekMs + turn * arm.revolutionMs;
}
