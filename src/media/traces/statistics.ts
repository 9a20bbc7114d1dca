import type { Trace } from './trace.js';

export interface TraceStatistics {
  readonly frames: number;
  readonly fps: number;
  readonly durationSeconds: number;
  readonly totalBytes: number;
  readonly meanFrameBytes: number;
  readonly peakFrameBytes: number;
  readonly peakToMean: number;
  /** The standard deviation of the frame sizes over their mean. */
  readonly coefficientOfVariation: number;
  readonly meanBitsPerSecond: number;
  /** Of the largest frame. */
  readonly peakBitsPerSecond: number;
  /** Of the busiest second's worth of frames, or of the whole trace if it is shorter. */
  readonly busiestSecondBitsPerSecond: number;
}

export function statisticsOf({ frameBytes, fps }: Pick<Trace, 'frameBytes' | 'fps'>): TraceStatistics {
  const frames = frameBytes.length;
  const windowFrames = Math.min(frames, Math.max(1, Math.round(fps)));
  let [totalBytes, peakFrameBytes, windowBytes, peakWindowBytes, squares] = [0, 0, 0, 0, 0];
  for (let index = 0; index < frames; index++) {
    const bytes = frameBytes[index]!;
    totalBytes += bytes;
    peakFrameBytes = Math.max(peakFrameBytes, bytes);
    windowBytes += bytes - (index < windowFrames ? 0 : frameBytes[index - windowFrames]!);
    peakWindowBytes = Math.max(peakWindowBytes, windowBytes);
  }
  const meanFrameBytes = totalBytes / frames;
  for (let index = 0; index < frames; index++) squares += (frameBytes[index]! - meanFrameBytes) ** 2;
  return {
    frames,
    fps,
    durationSeconds: frames / fps,
    totalBytes,
    meanFrameBytes,
    peakFrameBytes,
    peakToMean: peakFrameBytes / meanFrameBytes,
    coefficientOfVariation: Math.sqrt(squares / frames) / meanFrameBytes,
    meanBitsPerSecond: 8 * fps * meanFrameBytes,
    peakBitsPerSecond: 8 * fps * peakFrameBytes,
    busiestSecondBitsPerSecond: (8 * fps * peakWindowBytes) / windowFrames,
  };
}
