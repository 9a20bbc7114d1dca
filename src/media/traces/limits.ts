/** Five and a half days at 25 frames a second, and 96 MB of sizes. */
export const FRAMES_MAX = 12_000_000;

export const LINE_LENGTH_MAX = 8192;
export const TRACKS_MAX = 256;

/** ffprobe's JSON takes about 500 bytes a packet. */
export const TEXT_BYTES_MAX = 8 * 2 ** 30;

/** A petabyte is no frame, and sums of smaller sizes stay finite. */
export const FRAME_SIZE_MAX = 1e15;

/** Real traces expand up to 30 times. The allowance is for constant sizes, which expand a thousand times. */
export function expandedBytesMax(compressedBytes: number): number {
  return 256 * 2 ** 20 + 100 * compressedBytes;
}

/** ffprobe follows a packet with a few lines of side data at most. */
export function skippedLinesMax(rows: number): number {
  return 1_000_000 + 4 * rows;
}
