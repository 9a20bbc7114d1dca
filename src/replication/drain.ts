import { sleep } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import { FinalJobError, type JobContext } from '../jobs/job-queue.js';
import { NoGoodCopyError } from '../store/array/managed-array.js';
import type { ManagedDisk } from '../store/array/stored.js';
import { rebuild } from './rebuild.js';
import type { Workshop } from './workshop.js';

const FAULTS_SHOWN_MAX = 3;
const WRITE_WAIT_MS = 200;

/** Empties a disk that is marked as draining. Each copy goes only once its title has enough elsewhere. */
export async function drain(workshop: Workshop, disk: ManagedDisk, { signal, onProgress }: JobContext): Promise<void> {
  const totalBytes = Math.max(1, disk.usedBytes);
  const faults: string[] = [];
  let mayPass = false;
  const isDraining = () => disk.state === 'draining';
  const seen = new Set<string>();
  const unseen = () => [...disk.copies].filter(({ id }) => !seen.has(id));
  // A write that was under way when the drain began adds a copy late.
  for (let copies = unseen(); copies.length > 0 || workshop.sites.isBeingWritten(disk); copies = unseen()) {
    if (copies.length === 0) await sleep(workshop.clock, WRITE_WAIT_MS);
    signal.throwIfAborted();
    for (const copy of copies) {
      if (!isDraining()) throw new FinalJobError(`${disk.path} is ${disk.state}, and no longer draining`);
      seen.add(copy.id);
      const { title } = copy;
      const doneShare = Math.max(0, 1 - disk.usedBytes / totalBytes);
      const ownShare = title.sizeBytes / copy.disks.length / totalBytes;
      const context = { signal, onProgress: (share: number) => onProgress(Math.min(1, doneShare + share * ownShare)) };
      try {
        await workshop.inTurn(title.path, async () => {
          await rebuild(workshop, title, context, true);
          if (await workshop.tryRemove([copy])) return;
          // Its viewers do not fit on the other copies, so they get a new one.
          const site = title.kind === 'added' ? workshop.sites.findFor(title) : undefined;
          if (site) await workshop.duplicate(title, site, context);
        });
        if (!(await workshop.removeWhenVacant(copy, signal))) faults.push(`${title.path} has too few copies elsewhere`);
      } catch (error) {
        signal.throwIfAborted();
        mayPass ||= !(error instanceof FinalJobError || error instanceof NoGoodCopyError);
        faults.push(messageOf(error));
      }
    }
  }
  if (disk.copies.size === 0) return;
  throw new Error(
    `${disk.copies.size} copies are still on ${disk.path}: ${faults.slice(0, FAULTS_SHOWN_MAX).join('; ')}`,
  );
}
