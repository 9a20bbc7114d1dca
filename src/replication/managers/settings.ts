/** The paper's slot, and its ageing time of 10,000 minutes, which it calls seven days. */
export const DEFAULT_SLOT_MS = 60_000;
export const DEFAULT_AGEING_MS = 10_000 * 60_000;

/** A manager remembers this many titles. At the limit it forgets the tenth that it values least. */
export const TRACKED_TITLES_MAX = 200_000;

export interface ReplicationSettings {
  readonly slotMs: number;
  /** The time in which a title's past requests fade to 1/e. It should give few distinct values. */
  readonly ageingMs: (key: string) => number;
  /** The most copies that a manager gives a title. 1 is the paper's caching without replication. */
  readonly copiesMax?: number;
}
