import { sleep, type Clock } from '../base/clock.js';
import type { JobContext } from '../jobs/job-queue.js';
import type { ByteSource, Survey } from '../media/survey.js';
import { STRIPE_UNIT_BYTES } from '../scheduler/striping.js';
import type { ManagedArray } from '../store/array/managed-array.js';
import type { ManagedDisk, StoredCopy, StoredTitle, TitleDescription } from '../store/array/stored.js';
import { areSpare, lastingCopies, type Placement } from './redundancy.js';
import type { Usher } from './usher.js';

const VACATE_EVERY_MS = 1000;
/** A disk's partners are judged by this many of its latest copies. */
const PAIRS_COUNTED_MAX = 500;

export interface Writing extends JobContext {
  readonly survey: (written: ByteSource) => Promise<Survey>;
}

/** Where a copy will go, and what must make way for it. */
export interface Site {
  readonly disks: readonly ManagedDisk[];
  readonly evict: readonly StoredCopy[];
}

/** The space that a copy takes on each of its disks, with its side files, at most. */
export function bytesNeeded(sizeBytes: number, width: number): number {
  return Math.ceil((1.001 * sizeBytes) / width) + 2 * STRIPE_UNIT_BYTES;
}

/** Makes and removes copies, for every kind of job. It removes none that a title or a viewer cannot do without. */
export class Workshop {
  /** The last work that is queued for each path. */
  private readonly turns = new Map<string, Promise<unknown>>();
  /** The bytes that are being written to each disk. */
  private readonly writing = new Map<ManagedDisk, number>();
  private readonly leaving = new Set<StoredCopy>();

  constructor(
    readonly array: ManagedArray,
    readonly placement: Placement,
    private readonly usher: Usher,
    private readonly clock: Clock,
  ) {}

  get online(): ManagedDisk[] {
    return this.array.disks.filter(({ state }) => state === 'online');
  }

  get width(): number {
    return this.placement.width === 'all' ? Math.max(1, this.online.length) : this.placement.width;
  }

  /** Other programs may have freed space since the disks were last asked. That is worth a look before saying no. */
  async refreshSpace(sizeBytes: number): Promise<void> {
    if (this.online.some(({ freeBytes }) => freeBytes < bytesNeeded(sizeBytes, this.width)))
      await this.array.measureSpace();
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

  /**
   * The emptiest disks that have room and are not `taken`, on other devices than those where possible. Where too few
   * have room, spare copies make way, those of library files first.
   */
  findSite(sizeBytes: number, width: number, taken: readonly (ManagedDisk | undefined)[]): Site | undefined {
    const neededBytes = bytesNeeded(sizeBytes, width);
    const devices = new Set(taken.map((disk) => disk?.access));
    // Bytes that a disk shares with the title's other disks count twice: if one dies, its viewers spread over all the rest.
    const sharedBytes = new Map<ManagedDisk | undefined, number>();
    for (const copy of taken.flatMap((disk) => [...(disk?.copies ?? [])].slice(-PAIRS_COUNTED_MAX))) {
      for (const disk of copy.title.copies.flatMap(({ disks }) => disks)) {
        sharedBytes.set(disk, (sharedBytes.get(disk) ?? 0) + copy.title.sizeBytes / copy.disks.length);
      }
    }
    const fullness = (disk: ManagedDisk) =>
      (disk.usedBytes + (this.writing.get(disk) ?? 0) + (sharedBytes.get(disk) ?? 0)) /
      Math.max(1, 2 * disk.capacityBytes);
    const rank = (disk: ManagedDisk) =>
      (devices.has(disk.access) ? 4 : 0) + (disk.freeBytes < neededBytes ? 2 : 0) + Math.min(1, fullness(disk));
    const disks: ManagedDisk[] = [];
    let evict: StoredCopy[] = [];
    const left = this.online.filter((disk) => !taken.includes(disk));
    while (disks.length < width && left.length > 0) {
      const disk = left.sort((a, b) => rank(a) - rank(b)).shift()!;
      const making = this.makeWay(disk, neededBytes, evict);
      if (!making) continue;
      evict = making;
      disks.push(disk);
      devices.add(disk.access);
    }
    return disks.length === width ? { disks, evict } : undefined;
  }

  canRemove(copies: readonly StoredCopy[]): boolean {
    const ids = copies.map(({ id }) => id);
    return areSpare([...copies, ...this.leaving], this.placement.copies) && this.usher.vacate(ids, false);
  }

  async build(
    description: TitleDescription,
    { disks, evict }: Site,
    source: AsyncIterable<Uint8Array>,
    writing: Writing,
  ): Promise<StoredCopy> {
    const note = (sign: number) => {
      for (const disk of disks)
        this.writing.set(disk, (this.writing.get(disk) ?? 0) + (sign * description.sizeBytes) / disks.length);
    };
    note(1);
    try {
      if (evict.length > 0 && !(await this.tryRemove(evict)))
        throw new Error('the copies that were to make way are needed');
      return await this.array.write(description, disks, source, writing);
    } finally {
      note(-1);
    }
  }

  /** One more copy of a title that the array has. */
  duplicate(title: StoredTitle, site: Site, context: JobContext): Promise<StoredCopy> {
    return this.build(title, site, this.array.read(title, context.signal), {
      ...context,
      survey: () => this.array.survey(title),
    });
  }

  /** A site for one more copy, apart from those that the title can count on. Narrower is better than none. */
  siteFor(title: StoredTitle): Site | undefined {
    const taken = lastingCopies(title).flatMap(({ disks }) => disks);
    for (let width = Math.min(this.width, this.online.length - taken.length); width >= 1; width--) {
      const site = this.findSite(title.sizeBytes, width, taken);
      if (site) return site;
    }
    return undefined;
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

  /** `chosen`, and the further copies that must go for the disk to have room. Undefined if that cannot be had. */
  private makeWay(disk: ManagedDisk, neededBytes: number, chosen: readonly StoredCopy[]): StoredCopy[] | undefined {
    const evict = [...chosen];
    const bytesOf = ({ title, disks }: StoredCopy) => (disks.includes(disk) ? title.sizeBytes / disks.length : 0);
    let freeBytes = evict.reduce((sum, copy) => sum + bytesOf(copy), disk.freeBytes);
    if (freeBytes >= neededBytes) return evict;
    const spare = [...disk.copies].filter((copy) => !evict.includes(copy) && areSpare([copy], this.placement.copies));
    spare.sort((a, b) => Number(b.title.kind === 'replica') - Number(a.title.kind === 'replica'));
    for (const copy of spare) {
      if (!this.canRemove([...evict, copy])) continue;
      evict.push(copy);
      freeBytes += bytesOf(copy);
      if (freeBytes >= neededBytes) return evict;
    }
    return undefined;
  }
}
