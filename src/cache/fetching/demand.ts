/** A reader needs this many segments at once: the one that it reads, and the next. */
export const URGENT_SEGMENTS = 2;

/** A reader's claim on a title, in segments. Call the relay's `supply` after changing it. */
export interface Demand {
  at: number;
  /** It will read up to here within seconds. */
  nearTo: number;
  /** What it lacks up to here is to be fetched now. */
  wantTo: number;
  /** False for a reader who cannot have what is on the disks. */
  usesDisk: boolean;
  /** Called when bytes of the segment `at` have come, or a fetch has ended. */
  readonly onChange: () => void;
}
