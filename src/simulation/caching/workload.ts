import type { TitleFacts } from '../../cache/space.js';

export interface WorkloadTitle extends TitleFacts {
  readonly originBytesPerSecond?: number;
  readonly cost?: number;
}

/** Requests in order of time. */
export interface Workload {
  readonly titles: readonly WorkloadTitle[];
  /** Each call gives the same requests. `take` is given no object, so that millions cost no garbage. */
  forEach(take: TakeRequest): void;
}

/** `title` is an index into `titles`. The viewer takes `from` up to `to`, in bytes, and leaves after `durationMs`. */
export type TakeRequest = (
  atMs: number,
  title: number,
  from: number,
  to: number,
  durationMs: number,
  isFirst: boolean,
) => void;
