import { sleep, type Clock } from '../base/clock.js';
import { codeOf } from '../base/errors.js';
import type { JobContext } from '../jobs/job-queue.js';
import type { ByteSource, Survey } from '../media/survey.js';
import { NoSpaceError, type ManagedArray } from '../store/array/managed-array.js';
import type { ManagedDisk, StoredCopy, StoredTitle, TitleDescription } from '../store/array/stored.js';
import { areSpare, type Placement } from './redundancy.js';
import { bytesNeeded, Sites, type Site } from './sites.js';
import type { Usher } from './usher.js';

const VACATE_EVERY_MS = 1000;

export interface Writing extends JobContext {
  readonly survey: (written: ByteSource) => Promise<Survey>;
}

/** Makes and removes copies, for every kind of job. It removes none that a title or a viewer cannot do without. */
export class Workshop {
  readonly sites: Sites;
  /** Has the origin's cache give up space until there is enough. */
  reclaim: ((isEnough: () => boolean) => Promise<void>) | undefined;
  /** The last work that is queued for each path. */
  private readonly turns = new Map<string, Promise<unknown>>();
  private readonly leaving = new Set<StoredCopy>();

  constructor(
    readonly array: ManagedArray,
    placement: Placement,
    private readonly usher: Usher,
    readonly clock: Clock,
  ) {
    this.sites = new Sites(array, placement, (copies) => this.canRemove(copies), clock);
  }

  get placement(): Placement {
    return this.sites.placement;
  }

  /** Other programs may have freed space since the disks were last asked. If not, the cache makes way. */
  async refreshSpace(sizeBytes: number): Promise<void> {
    const { sites, array, placement } = this;
    const neededBytes = bytesNeeded(sizeBytes, sites.width);
    if (sites.online.every(({ freeBytes }) => freeBytes >= neededBytes)) return;
    await array.measureSpace();
    const fitsBy = (roomOf: (disk: ManagedDisk) => number) =>
      sites.online.filter((disk) => roomOf(disk) >= neededBytes).length >= placement.copies * sites.width;
    if (fitsBy((disk) => sites.freeBytesOf(disk) + array.cache.usedBytesOn(disk)))
      await this.reclaim?.(() => fitsBy((disk) => sites.freeBytesOf(disk)));
  }

  isBusyWith(path: string): boolean {
    return this.turns.has(path);
  }

  /** One piece of work at a time for each path, so that two never give a title the same disk. */
  async inTurn<T>(path: string, work: () => Promise<T>): Promise<T> {
    const turn = (this.turns.get(path) ?? Promise.resolve()).then(work, work);
    this.turns.set(path, turn);
    try {
      return await turn;
    } finally {
      if (this.turns.get(path) === turn) this.turns.delete(path);
    }
  }

  canRemove(copies: readonly StoredCopy[]): boolean {
    const ids = copies.map(({ id }) => id);
    return areSpare([...copies, ...this.leaving], this.placement.copies) && this.usher.vacate(ids, false);
  }

  async build(
    description: TitleDescription,
    site: Site,
    source: AsyncIterable<Uint8Array>,
    writing: Writing,
  ): Promise<StoredCopy> {
    const release = this.sites.claim(site, description.sizeBytes, true);
    try {
      if (site.evict.length > 0 && !(await this.tryRemove(site.evict)))
        throw new Error('the copies that were to make way are needed');
      return await this.array.write(description, site.disks, source, writing);
    } catch (error) {
      // A system's error may be the source's and not the disks'. They are only put last, so that does no harm.
      if (!writing.signal.aborted && (error instanceof NoSpaceError || codeOf(error))) this.sites.writeFailed(site);
      throw error;
    } finally {
      release();
    }
  }

  /** Reads all of a title's good copies, to be sure that they are. */
  async verify(title: StoredTitle, { signal }: JobContext): Promise<void> {
    for (const copy of title.copies.filter(({ state }) => state === 'good')) await this.array.verify(copy, { signal });
  }

  /** One more copy of a title that the array has. */
  duplicate(title: StoredTitle, site: Site, context: JobContext): Promise<StoredCopy> {
    return this.build(title, site, this.array.read(title, context.signal), {
      ...context,
      survey: () => this.array.survey(title),
    });
  }

  /** Removes them if their titles can spare them and their viewers can move. */
  async tryRemove(copies: readonly StoredCopy[], copiesKept = this.placement.copies): Promise<boolean> {
    const present = copies.filter((copy) => copy.title.copies.includes(copy));
    const others = [...this.leaving].filter(({ title }) => present.some((copy) => copy.title === title));
    if (!areSpare([...present, ...others], copiesKept)) return false;
    if (
      !this.usher.vacate(
        present.map(({ id }) => id),
        true,
      )
    )
      return false;
    for (const copy of present) this.leaving.add(copy);
    try {
      await Promise.all(present.map((copy) => this.array.removeCopy(copy)));
    } finally {
      for (const copy of present) this.leaving.delete(copy);
    }
    return true;
  }

  /** Waits for as long as the copy's viewers have nowhere to go. False if its title cannot spare it. */
  async removeWhenVacant(copy: StoredCopy, signal: AbortSignal): Promise<boolean> {
    while (!(await this.tryRemove([copy]))) {
      if (!areSpare([copy], this.placement.copies)) return false;
      await sleep(this.clock, VACATE_EVERY_MS);
      signal.throwIfAborted();
    }
    return true;
  }
}
