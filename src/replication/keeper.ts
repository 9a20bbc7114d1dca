import type { Clock } from '../base/clock.js';
import { RefusedChange } from '../base/refused-change.js';
import {
  FinalJobError,
  type Job,
  type JobContext,
  type JobKinds,
  type JobPayload,
  type JobQueue,
} from '../jobs/job-queue.js';
import { NoGoodCopyError, NoSpaceError } from '../store/array/managed-array.js';
import type { ManagedDisk, StoredTitle } from '../store/array/stored.js';
import type { Adding, NewTitle } from './adding.js';
import { drain } from './drain.js';
import { rebuild } from './rebuild.js';
import { Reconciler } from './reconciler.js';
import type { Replicator } from './replicator.js';
import { scrub } from './scrub.js';
import type { Workshop } from './workshop.js';

/** Each disk gives jobs one turn at a time, so more at once only helps by reaching more disks. */
const COPIES_AT_ONCE = 4;

export interface KeeperParts {
  readonly workshop: Workshop;
  readonly adding: Adding;
  readonly replicator: Pick<Replicator, 'carryOut'>;
  readonly clock: Clock;
  /** A file on this host, to be added under `path`. */
  readonly readFile: (path: string, source: string, signal: AbortSignal) => Promise<NewTitle>;
  readonly createQueue: (kinds: JobKinds) => JobQueue;
  /** Resolves once the array is known. A queue may have kept jobs from before a restart. */
  readonly ready: () => Promise<void>;
  /** Whether a replica's library is known to have that version no more. */
  readonly isOrphan: (replica: StoredTitle) => Promise<boolean>;
  readonly onScrubbed: () => void;
  /** Loads a title from the origin ahead of demand. */
  readonly load: (payload: JobPayload, context: JobContext) => Promise<JobPayload>;
}

/** The array's kinds of job: what each is called, what it is given, and what it runs. */
export class Keeper {
  readonly queue: JobQueue;
  readonly reconciler: Reconciler;

  constructor(private readonly parts: KeeperParts) {
    const kind = (concurrency: number, run: (payload: JobPayload, context: JobContext) => Promise<unknown>) => ({
      concurrency,
      run: async (payload: JobPayload, context: JobContext) => {
        await parts.ready();
        return (await run(payload, context).catch(judge)) as JobPayload | undefined;
      },
    });
    this.queue = parts.createQueue({
      add: kind(COPIES_AT_ONCE, ({ path, source }, context) => this.runAdd(String(path), source, context)),
      rebuild: kind(COPIES_AT_ONCE, (payload, context) => this.runRebuild(payload, context)),
      replicate: kind(COPIES_AT_ONCE, ({ order }, context) => parts.replicator.carryOut(String(order), context)),
      drain: kind(COPIES_AT_ONCE, ({ diskId }, context) => this.runDrain(String(diskId), context)),
      load: kind(2, parts.load),
      scrub: kind(2, ({ path }, context) => this.runScrub(path === undefined ? undefined : String(path), context)),
    });
    this.reconciler = new Reconciler(parts.workshop, parts.clock, (title) => this.rebuild(title));
  }

  /** With no `source`, the first copy is there already and only the others are made. */
  add(path: string, source?: string): Job {
    return source === undefined
      ? this.queue.add('add', path, { path })
      : this.queue.add('add', `${path} from ${source}`, { path, source });
  }

  rebuild({ path, kind, version }: StoredTitle, outdated = false): Job {
    return this.queue.add('rebuild', kind === 'added' ? path : `${path} ${version}`, { path, kind, version, outdated });
  }

  replicate(order: string, path: string): Job {
    return this.queue.add('replicate', `${path} (${order})`, { order });
  }

  drain(disk: ManagedDisk): Job {
    return this.queue.add('drain', disk.path, { diskId: disk.id! });
  }

  scrub(path?: string): Job {
    return this.queue.add('scrub', path ?? '/', path === undefined ? {} : { path });
  }

  async stop(): Promise<void> {
    this.reconciler.stop();
    await this.queue.stop();
  }

  private runAdd(
    path: string,
    source: JobPayload[string] | undefined,
    { signal, onProgress }: JobContext,
  ): Promise<void> {
    const { workshop, adding, readFile } = this.parts;
    const first = 1 / workshop.placement.copies;
    return workshop.inTurn(path, async () => {
      const title =
        source === undefined
          ? workshop.array.added(path)
          : await adding.storeFirstCopy(await readFile(path, String(source), signal), {
              signal,
              onProgress: (share) => onProgress(first * share),
            });
      if (title)
        await rebuild(workshop, title, { signal, onProgress: (share) => onProgress(first + (1 - first) * share) });
      if (!title || workshop.array.added(path) !== title)
        throw new RefusedChange('conflict', `${path} was removed while it was being added`);
    });
  }

  private async runRebuild({ path, kind, version, outdated }: JobPayload, context: JobContext): Promise<void> {
    const { workshop } = this.parts;
    const { array } = workshop;
    await workshop.inTurn(String(path), async () => {
      const title = kind === 'added' ? array.added(String(path)) : array.replica(String(path), String(version));
      // Whoever still watches the old version of a library's file keeps its replica open.
      if (title && outdated) await array.removeTitle(title);
      else if (title) await rebuild(workshop, title, context);
    });
  }

  private async runDrain(diskId: string, context: JobContext): Promise<void> {
    const { workshop } = this.parts;
    const disk = workshop.array.disks.find(({ id }) => id === diskId);
    if (disk?.state !== 'draining') throw new RefusedChange('conflict', 'the disk is no longer being drained');
    await drain(workshop, disk, context);
  }

  private async runScrub(path: string | undefined, context: JobContext): Promise<JobPayload> {
    const { array } = this.parts.workshop;
    const titles = path === undefined ? [...array.titles()] : [array.added(path) ?? [], array.replicasAt(path)].flat();
    for (const title of titles) {
      context.signal.throwIfAborted();
      if (title.kind === 'replica' && (await this.parts.isOrphan(title))) await array.removeTitle(title);
    }
    const result = await scrub(array, titles, context);
    if (path === undefined) this.parts.onScrubbed();
    return result;
  }
}

/** A disk that turns out to be full is passed over at the next attempt. A block that is bad everywhere stays so. */
function judge(error: unknown): never {
  if (error instanceof NoSpaceError) throw new Error(error.message, { cause: error });
  throw error instanceof NoGoodCopyError ? new FinalJobError(error.message, { cause: error }) : error;
}
