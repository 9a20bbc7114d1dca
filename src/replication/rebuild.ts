import { formatSize } from '../base/units.js';
import { FinalJobError, type JobContext } from '../jobs/job-queue.js';
import type { StoredTitle } from '../store/array/stored.js';
import { hasRemains, lastingCopies } from './redundancy.js';
import type { Workshop } from './workshop.js';

/** Whether a title has too few copies that it can count on, or any that are broken. */
export function needsRebuild(title: StoredTitle, copiesWanted: number): boolean {
  const lacks = title.kind === 'added' && lastingCopies(title).length < copiesWanted;
  return lacks || title.copies.some(({ state }) => state !== 'good');
}

/** Gives an added title its copies, and clears broken ones away. Call it in the title's turn. */
export async function rebuild(
  workshop: Workshop,
  title: StoredTitle,
  { signal, onProgress }: JobContext,
): Promise<void> {
  const wanted = title.kind === 'added' ? workshop.placement.copies : 0;
  const broken = () => title.copies.filter(({ state }) => state !== 'good');
  const missing = wanted - lastingCopies(title).length;
  for (let made = 0; title.copies.length > 0 && lastingCopies(title).length < wanted; made++) {
    let site = workshop.siteFor(title);
    // On full disks a broken copy's space is the only space. It goes first, as long as a good copy is left.
    const inTheWay = broken().filter(hasRemains);
    if (!site && inTheWay.length > 0 && (await workshop.tryRemove(inTheWay, 1))) site = workshop.siteFor(title);
    if (!site) {
      const has = `${title.path} has ${lastingCopies(title).length} of its ${wanted} copies`;
      throw new FinalJobError(`${has}, and no other disk has room for ${formatSize(title.sizeBytes)}; add a disk`);
    }
    await workshop.duplicate(title, site, {
      signal,
      onProgress: (share) => onProgress(Math.min(1, (made + share) / missing)),
    });
  }
  // A damaged copy that still has viewers with nowhere to go is left for the next pass.
  for (const copy of broken()) await workshop.tryRemove([copy]);
}
