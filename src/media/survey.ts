import type { Timeline } from './timeline.js';

/** A file's bytes, wherever they come from. Every call may cost a seek. */
export interface ByteSource {
  readonly sizeBytes: number;
  /** Exactly the bytes asked for, or fewer at the end of the file. At most READ_BYTES_MAX at a time. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

export const READ_BYTES_MAX = 1 << 20;

export interface SurveyOptions {
  /** `quick` has a viewer waiting, and makes a handful of reads. `full` reads what an exact timeline needs. */
  readonly effort: 'quick' | 'full';
  /** The rate of media that nothing can read. */
  readonly fallbackBytesPerSecond: number;
  /** The program that reads other containers. Leave it out to go without. */
  readonly ffprobe?: string;
}

/** What a media file's container says about it. */
export interface Survey {
  /** Such as `mp4` or `matroska`; `unknown` where nothing could read it. */
  readonly container: string;
  /** Absent where the file holds nothing to play: an empty file, or an initialization segment. */
  readonly timeline?: Timeline;
  /** The timeline is an estimate, which may be off by more than a second or a key-frame interval. */
  readonly rough: boolean;
  /** A `full` survey would do better than this one. */
  readonly improvable: boolean;
  /** What is wrong with the file, in words that follow its name in a warning. */
  readonly damage?: string;
}
