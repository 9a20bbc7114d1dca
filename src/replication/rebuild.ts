import { formatSize } from '../base/units.js';
import { FinalJobError, type JobContext } from '../jobs/job-queue.js';
import type { StoredCopy, StoredTitle } from '../store/array/stored.js';
import { hasRemains, lastingCopies } from './redundancy.js';
import type { Workshop } from './workshop.js';

/** Whether a title has too few copies that it can count on, or any that are broken. */
export function needsRebuild(title: StoredTitle, copiesWanted: number): boolean {
  const lacks = title.kind === 'added' && lastingCopies(title).length < copiesWanted;
  return lacks || title.copies.some(({ state }) => state !== 'good');
}

/**
 * Gives an added title its copies, and clears broken ones away. Call it in the title's turn. Nothing readable is
 * deleted, here or by a caller that is about to remove a copy, on the word of another that has not just been read.
 */
export async function rebuild(
  workshop: Workshop,
  title: StoredTitle,
  context: JobContext,
  removing = false,
): Promise<void> {
  const { signal, onProgress } = context;
  const { sites } = workshop;
  const wanted = title.kind === 'added' ? workshop.placement.copies : 0;
  const broken = () => title.copies.filter(({ state }) => state !== 'good');
  const missing = Math.max(1, wanted - lastingCopies(title).length);
  const made: StoredCopy[] = [];
  let isChecked = wanted === 0;

  while (title.copies.length > 0) {
    const lacks = lastingCopies(title).length < wanted;
    const site = lacks ? sites.findFor(title) : undefined;
    const inTheWay = broken().filter(hasRemains);
    if (site) {
      const onShare = (share: number) => onProgress(Math.min(1, (made.length + share) / missing));
      made.push(await workshop.duplicate(title, site, { signal, onProgress: onShare }));
      isChecked = true;
    } else if (!isChecked && (removing || inTheWay.length > 0)) {
      await workshop.verify(title, context);
      isChecked = true;
    } else if (!lacks) {
      break;
    } else if (inTheWay.length === 0 || !(await workshop.tryRemove(inTheWay, 1))) {
      // On full disks a broken copy's space is the only space, and there is not even that.
      const has = `${title.path} has ${lastingCopies(title).length} of its ${wanted} copies`;
      throw new FinalJobError(`${has}, and no other disk has room for ${formatSize(title.sizeBytes)}; add a disk`);
    }
  }
  const isReplaced = (copy: StoredCopy) =>
    !made.includes(copy) && made.some(({ disks }) => disks.some((disk) => copy.disks.includes(disk)));
  // One that still has viewers with nowhere to go is left for the next pass.
  for (const copy of title.copies.filter((each) => each.state !== 'good' || isReplaced(each)))
    await workshop.tryRemove([copy]);
}
