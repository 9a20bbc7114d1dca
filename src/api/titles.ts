import { titlesOf } from '../cli/title-inputs.js';
import type { Timeline } from '../media/timeline.js';
import { checkPositive } from './checks.js';

export interface Title {
  readonly timeline: Timeline;
  /** The timeline is an estimate, so the title is booked at more than its rate. */
  readonly rough: boolean;
  readonly peakBytesPerSecond: number;
  /** How the file was read, in plain sentences. */
  readonly assumptions: readonly string[];
}

export interface TitleOptions {
  /** For a trace that does not state them. */
  readonly fps?: number;
  readonly unit?: 'bits' | 'bytes';
  /** Scales the title to this mean. */
  readonly meanBytesPerSecond?: number;
}

/** Reads a media file as the daemon does, or a frame-size trace as `rondo trace` does. */
export async function loadTitle(file: string, { fps, unit, meanBytesPerSecond }: TitleOptions = {}): Promise<Title> {
  checkPositive({ fps, meanBytesPerSecond });
  const titles = titlesOf([{ file }], { fps, unit, meanRate: meanBytesPerSecond }, () => undefined);
  return (await titles.next()).value as Title;
}
