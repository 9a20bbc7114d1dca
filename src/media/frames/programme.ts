import type { Timeline } from '../timeline.js';

/** A larger frame is taken for damage. */
export const FRAME_BYTES_MAX = 16 << 20;

/** The title is sound, but cannot be taken apart into frames that can be sent. The message follows its name. */
export class UnsupportedError extends Error {
  constructor(
    /** The codec or container. */
    readonly subject: string,
    message = `has the codec ${subject}`,
  ) {
    super(message);
  }
}

export interface VideoTrack {
  readonly codec: 'h264' | 'h265';
  /** The size of the length that stands before each NAL unit of a frame. */
  readonly lengthBytes: number;
  readonly parameterSets: readonly Buffer[];
}

export interface AudioTrack {
  readonly codec: 'aac';
  /** The AudioSpecificConfig. */
  readonly config: Buffer;
  readonly sampleRate: number;
  readonly channels: number;
  readonly frameMs: number;
}

/** A transport stream is one track, whatever it carries. Its frames are runs of 188-byte packets. */
export type Track = VideoTrack | AudioTrack | { readonly codec: 'mp2t' };

/** Where play can begin. */
export interface Entry {
  readonly timeMs: number;
  /** In the container's own terms. Without a key index it is an offset, and any offset will do. */
  readonly place: number;
}

export const START: Entry = { timeMs: 0, place: 0 };

export interface Frame {
  /** Among the programme's tracks. */
  readonly track: number;
  /** When it is decoded, and when it is shown. */
  readonly dueMs: number;
  readonly showMs: number;
  readonly isKey: boolean;
  /** Reading from here comes to this frame, if it is of the first track. */
  readonly place: number;
  readonly bytes: Buffer;
}

/** Reads a file, cheaply as long as offsets rise. */
export interface Cursor {
  /** Fewer at the end of the file. The bytes are the caller's to keep, and not to change. */
  read(offset: number, length: number): Promise<Buffer>;
}

export interface Cursors {
  readonly main: Cursor;
  /** For sound that is stored far from its pictures. */
  readonly side: Cursor;
}

/** The first track's key frames, in order of time. */
export interface KeyIndex {
  readonly timesMs: Float64Array;
  readonly places: Float64Array;
  /** Known where the index gives each frame's size. */
  readonly meanBytes?: number;
}

/** What all who play one title share: its tracks, and the way to its frames. */
export interface Programme {
  /** Pictures, if there are any, and then sound. */
  readonly tracks: readonly Track[];
  readonly hasPictures: boolean;
  /** A codec that keeps the sound from being among the tracks. */
  readonly unsupportedSound?: string | undefined;
  readonly durationMs: number;
  readonly timeline: Timeline;
  readonly keys?: KeyIndex | undefined;
  /** The memory that it holds. */
  readonly indexBytes: number;
  /** What the stamps within the frames say at time 0, if frames have their own. */
  readonly stampOriginMs?: number;
  /** In the order in which to send them. Some may precede the entry's time. */
  frames(cursors: Cursors, from: Entry, firstTrackOnly: boolean): AsyncGenerator<Frame, void>;
  /** Makes a function that turns key frames, in any order, into a stream that shows each at the time given. */
  stills?(): (bytes: Buffer, showMs: number) => Buffer;
}
