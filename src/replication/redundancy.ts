import type { StoredCopy, StoredTitle } from '../store/array/stored.js';

export interface Placement {
  /** Of new copies. */
  readonly width: number | 'all';
  /** The good copies that an added title keeps. */
  readonly copies: number;
}

/** The copies that a title can count on, narrowest first: good, apart, and on no disk that is being drained. */
export function lastingCopies(title: StoredTitle, without: readonly StoredCopy[] = []): StoredCopy[] {
  return goodAndApart(
    title.copies.filter((copy) => !without.includes(copy) && copy.disks.every((disk) => disk?.state === 'online')),
  );
}

function goodAndApart(copies: readonly StoredCopy[]): StoredCopy[] {
  const apart: StoredCopy[] = [];
  for (const copy of copies.filter(({ state }) => state === 'good').sort((a, b) => a.disks.length - b.disks.length)) {
    if (!apart.some(({ disks }) => disks.some((disk) => copy.disks.includes(disk)))) apart.push(copy);
  }
  return apart;
}

/** Whether any of its stripes' disks can be reached. */
export function hasRemains({ disks }: StoredCopy): boolean {
  return disks.some((disk) => disk?.access);
}

export function stateOf(title: StoredTitle, copiesWanted: number): 'good' | 'degraded' | 'lost' {
  const good = goodAndApart(title.copies).length;
  return good === 0 ? 'lost' : good < copiesWanted ? 'degraded' : 'good';
}

/** Whether these copies could go together, as far as redundancy is concerned. */
export function areSpare(copies: readonly StoredCopy[], copiesWanted: number): boolean {
  return copies.every(({ title }) => title.kind === 'replica' || lastingCopies(title, copies).length >= copiesWanted);
}
