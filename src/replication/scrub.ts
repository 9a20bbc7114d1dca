import type { JobContext } from '../jobs/job-queue.js';
import type { ManagedArray } from '../store/array/managed-array.js';
import type { StoredCopy, StoredTitle } from '../store/array/stored.js';

export type ScrubResult = Record<'copies' | 'bytes' | 'damaged', number>;

/** Checks every block of these titles' copies. Disks work side by side, each on the copies that begin on it. */
export async function scrub(
  array: ManagedArray,
  titles: Iterable<StoredTitle>,
  { signal, onProgress }: JobContext,
): Promise<ScrubResult> {
  const queues = new Map<unknown, StoredCopy[]>();
  let totalBytes = 0;
  for (const title of titles) {
    for (const copy of title.copies) {
      const [first] = copy.disks;
      queues
        .set(first, queues.get(first) ?? [])
        .get(first)!
        .push(copy);
      totalBytes += title.sizeBytes;
    }
  }
  const result = { copies: 0, bytes: 0, damaged: 0 };
  let doneBytes = 0;
  const check = async (copy: StoredCopy) => {
    const { title } = copy;
    let lastShare = 0;
    const advance = (share: number) => {
      doneBytes += (share - lastShare) * title.sizeBytes;
      lastShare = share;
      onProgress(Math.min(1, doneBytes / Math.max(1, totalBytes)));
    };
    const isHeld = () => title.copies.includes(copy);
    if (!isHeld()) return advance(1);
    const wasRead = await array.verify(copy, { signal, onProgress: advance }).then(
      () => true,
      () => false,
    );
    signal.throwIfAborted();
    advance(1);
    result.copies++;
    result.bytes += title.sizeBytes;
    if (copy.state !== 'good' || (!wasRead && isHeld())) result.damaged++;
  };
  await Promise.all(
    [...queues.values()].map(async (queue) => {
      for (const copy of queue) await check(copy);
    }),
  );
  return result;
}
