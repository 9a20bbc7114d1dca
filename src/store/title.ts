import type { DiskAccess } from '../scheduler/disk-access.js';

/** One place where all of a title's bytes lie. */
export interface Copy {
  readonly access: DiskAccess;
  readonly filePath: string;
}

/** What a path under /media/ held when it was looked up. Compare titles by `path` and `version`, not by identity. */
export interface Title {
  /** With no leading slash, and accents composed (NFC). */
  readonly path: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
  /** Fit for an ETag. It changes with the content, and is the same across restarts and whichever copy serves. */
  readonly version: string;
  readonly contentType: string;
  /** False for subtitles, pictures, playlists and HLS or DASH segments, which are read without a reservation. */
  readonly streamed: boolean;
  /** One or more, each on its own device, and all with the same bytes. */
  readonly copies: readonly Copy[];
}
