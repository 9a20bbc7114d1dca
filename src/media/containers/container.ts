import type { MediaFile } from '../media-file.js';
import type { Timeline } from '../timeline.js';

export const SIGNATURE_BYTES = 16 << 10;

/** What a container's reader makes of a file. Damage is noted on the file, or thrown where nothing can be saved. */
export interface Reading {
  /** Without one, the file is given the constant rate. */
  readonly timeline?: Timeline | undefined;
  /**
   * - `exact`: within a second, or a key-frame interval where it comes from an index.
   * - `provisional`: an estimate that a full survey would better.
   * - `foreign`: an estimate that only ffprobe would better.
   * - `rough`: an estimate that nothing would better.
   */
  readonly accuracy: 'exact' | 'provisional' | 'foreign' | 'rough' | 'nothing to play';
}

export interface Container {
  readonly name: string;
  /** A file that is named so, and that nothing recognises, is damaged. */
  readonly extensions: readonly string[];
  /** `head` is the first SIGNATURE_BYTES after any ID3v2 tags, or less in a short file. */
  recognises(head: Buffer): boolean;
  survey(file: MediaFile): Promise<Reading>;
}

/** An index with a longer gap than this has left key frames out. */
const KEY_FRAME_INTERVAL_MS_MAX = 60_000;

/** An index is enough if it marks every key frame of a video, or else every second. */
export function indexAccuracy({ timesMs }: Timeline, marksKeyFrames: boolean): 'exact' | 'provisional' {
  const gapMsMax = marksKeyFrames ? KEY_FRAME_INTERVAL_MS_MAX : 1100;
  for (let i = 1; i < timesMs.length; i++) if (timesMs[i]! - timesMs[i - 1]! > gapMsMax) return 'provisional';
  return 'exact';
}
