import { posix } from 'node:path';
import { splitTarget } from '../../../cache/origin/keys.js';
import { fileTypeOf } from '../../../media/file-types.js';
import { isPresentationPlaylist, looksLikeSegment } from '../../../store/segments.js';
import type { WorkloadTitle } from '../workload.js';
import type { LoggedTitle } from './records.js';

/** A file of an unknown type is taken for video from this size on. */
const PLAYED_BYTES_MIN = 4 << 20;

export interface TitleOptions {
  readonly segmentBytes: number;
  /** For a title that is played, where the log has no rate. */
  readonly bytesPerSecond: number;
  /** What the origin gives one viewer. */
  readonly originBytesPerSecond?: number;
}

export function titlesOf(logged: readonly LoggedTitle[], sizes: Float64Array, options: TitleOptions): WorkloadTitle[] {
  const { segmentBytes, originBytesPerSecond } = options;
  const paths = logged.map(({ key }) => splitTarget(key)[0]);
  const presentations = new Set(paths.filter(isPresentationPlaylist).map((path) => posix.dirname(path)));
  const isPlayed = (name: string, sizeBytes: number) => {
    const { role, contentType } = fileTypeOf(name);
    if (role === 'title') return !(presentations.has(posix.dirname(name)) && looksLikeSegment({ name, sizeBytes }));
    return contentType === fileTypeOf('').contentType && sizeBytes >= PLAYED_BYTES_MIN;
  };
  return logged.map(({ key, bytesPerSecond: stated, cost }, index) => {
    const sizeBytes = sizes[index]!;
    const bytesPerSecond = stated >= 0 ? stated : isPlayed(paths[index]!, sizeBytes) ? options.bytesPerSecond : 0;
    return { key, sizeBytes, segmentBytes, bytesPerSecond, originBytesPerSecond, cost: cost >= 0 ? cost : 1 };
  });
}
