import type { StoredCopy, StoredTitle } from '../store/array/stored.js';

export interface Placement {
  /** Of new copies. */
  readonly width: number | 'all';
  /** The good copies that an added title keeps. */
  readonly copies: number;
}

/** The copies that a title can count on: good, and on no disk that is being drained. */
export function lastingCopies(title: StoredTitle): StoredCopy[] {
  return title.copies.filter(({ state, disks }) => state === 'good' && disks.every((disk) => disk?.state === 'online'));
}

/** Whether any of its stripes' disks can be reached. */
export function hasRemains({ disks }: StoredCopy): boolean {
  return disks.some((disk) => disk?.access);
}

export function stateOf(title: StoredTitle, copiesWanted: number): 'good' | 'degraded' | 'lost' {
  const good = title.copies.filter(({ state }) => state === 'good').length;
  return good === 0 ? 'lost' : good < copiesWanted ? 'degraded' : 'good';
}

/** Whether these copies could go together, as far as redundancy is concerned. */
export function areSpare(copies: readonly StoredCopy[], copiesWanted: number): boolean {
  return copies.every(
    ({ title }) =>
      title.kind === 'replica' || lastingCopies(title).filter((copy) => !copies.includes(copy)).length >= copiesWanted,
  );
}
