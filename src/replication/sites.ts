import type { Clock } from '../base/clock.js';
import { STRIPE_UNIT_BYTES } from '../scheduler/striping.js';
import type { ManagedArray } from '../store/array/managed-array.js';
import type { ManagedDisk, StoredCopy, StoredTitle } from '../store/array/stored.js';
import { areSpare, lastingCopies, type Placement } from './redundancy.js';

/** A disk's partners are judged by this many of its latest copies. */
const PAIRS_COUNTED_MAX = 500;
/** After a failed write, a disk is the last choice for this long. */
const SHUNNED_MS = 600_000;

/** Where a copy will go, and what must make way for it. */
export interface Site {
  readonly disks: readonly ManagedDisk[];
  readonly evict: readonly StoredCopy[];
}

interface Claim {
  readonly disks: readonly ManagedDisk[];
  readonly bytesEach: number;
  /** Once a write has begun, the array counts its space. */
  readonly isWriting: boolean;
}

/** The space that a copy takes on each of its disks, with its side files, at most. */
export function bytesNeeded(sizeBytes: number, width: number): number {
  return Math.ceil((1.001 * sizeBytes) / width) + 2 * STRIPE_UNIT_BYTES;
}

/** Chooses the disks for copies that must be made: of new titles, and in place of lost ones. */
export class Sites {
  private readonly claims = new Set<Claim>();
  private readonly failedAtMs = new WeakMap<ManagedDisk, number>();

  constructor(
    private readonly array: Pick<ManagedArray, 'disks'>,
    public placement: Placement,
    private readonly canRemove: (copies: readonly StoredCopy[]) => boolean,
    private readonly clock: Clock,
  ) {}

  get online(): ManagedDisk[] {
    return this.array.disks.filter(({ state }) => state === 'online');
  }

  get width(): number {
    return this.placement.width === 'all' ? Math.max(1, this.online.length) : this.placement.width;
  }

  /** Counts a copy against its disks until the function that it returns is called. */
  claim({ disks }: Site, sizeBytes: number, isWriting: boolean): () => void {
    const claim = { disks, bytesEach: bytesNeeded(sizeBytes, disks.length), isWriting };
    this.claims.add(claim);
    return () => void this.claims.delete(claim);
  }

  isBeingWritten(disk: ManagedDisk): boolean {
    return [...this.claims].some(({ disks, isWriting }) => isWriting && disks.includes(disk));
  }

  writeFailed({ disks }: Site): void {
    for (const disk of disks) this.failedAtMs.set(disk, this.clock.now());
  }

  isShunned(disk: ManagedDisk): boolean {
    return this.clock.now() - (this.failedAtMs.get(disk) ?? -Infinity) < SHUNNED_MS;
  }

  freeBytesOf(disk: ManagedDisk): number {
    return disk.freeBytes - this.claimedBytesOf(disk, ({ isWriting }) => !isWriting);
  }

  /** What a disk would have free without its spare copies. It goes through them all. */
  roomBytesOf(disk: ManagedDisk): number {
    return this.spareOn(disk).reduce((sum, copy) => sum + bytesOn(disk, copy), this.freeBytesOf(disk));
  }

  /**
   * The emptiest disks that have room and are not `taken`, on other devices than those where possible. Where too few
   * have room, spare copies make way, those of library files first.
   */
  find(sizeBytes: number, width: number, taken: readonly (ManagedDisk | undefined)[]): Site | undefined {
    const neededBytes = bytesNeeded(sizeBytes, width);
    const devices = new Set(taken.map((disk) => disk?.access));
    const shared = sharedBytesOf(taken);
    // Shared bytes count twice, so that the viewers of a disk that dies spread over all the others.
    const fullness = (disk: ManagedDisk) =>
      (disk.usedBytes + this.claimedBytesOf(disk) + (shared.get(disk) ?? 0)) / Math.max(1, 2 * disk.capacityBytes);
    const rank = (disk: ManagedDisk) =>
      8 * Number(this.isShunned(disk)) +
      4 * Number(devices.has(disk.access)) +
      2 * Number(this.freeBytesOf(disk) < neededBytes) +
      Math.min(1, fullness(disk));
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

  /** For one more copy of a title, apart from those that it can count on. Narrower is better than none. */
  findFor(title: StoredTitle): Site | undefined {
    const { taken, widthMax } = this.boundsFor(title);
    for (let width = widthMax; width >= 1; width--) {
      const site = this.find(title.sizeBytes, width, taken);
      if (site) return site;
    }
    return undefined;
  }

  /** Whether `findFor` stands a chance, given each disk's `roomBytesOf`. It goes through no copies. */
  mayFit(title: StoredTitle, roomOf: (disk: ManagedDisk) => number): boolean {
    const { taken, widthMax } = this.boundsFor(title);
    const rooms = this.online.filter((disk) => !taken.includes(disk)).map(roomOf);
    return rooms.sort((a, b) => b - a).some((room, i) => i < widthMax && room >= bytesNeeded(title.sizeBytes, i + 1));
  }

  private boundsFor(title: StoredTitle): { taken: (ManagedDisk | undefined)[]; widthMax: number } {
    const lasting = lastingCopies(title);
    const { length: online } = this.online;
    const fairWidth = Math.floor(online / this.placement.copies);
    const disksOf = (copies: StoredCopy[]) => copies.flatMap(({ disks }) => disks);
    // A copy so wide that it leaves no disk for the next is first written again, narrower.
    const isTooWide = lasting.length < this.placement.copies && disksOf(lasting).length === online && fairWidth > 0;
    const taken = disksOf(isTooWide ? lasting.slice(0, -1) : lasting);
    return { taken, widthMax: Math.min(this.width, Math.max(1, fairWidth), online - taken.length) };
  }

  /** `chosen`, and the further copies that must go for the disk to have room. Undefined if that cannot be had. */
  private makeWay(disk: ManagedDisk, neededBytes: number, chosen: readonly StoredCopy[]): StoredCopy[] | undefined {
    const evict = [...chosen];
    let freeBytes = evict.reduce((sum, copy) => sum + bytesOn(disk, copy), this.freeBytesOf(disk));
    if (freeBytes >= neededBytes) return evict;
    const spare = this.spareOn(disk).filter((copy) => !chosen.includes(copy));
    spare.sort((a, b) => Number(b.title.kind === 'replica') - Number(a.title.kind === 'replica'));
    for (const copy of spare) {
      if (!this.canRemove([...chosen.filter(({ title }) => title === copy.title), copy])) continue;
      evict.push(copy);
      freeBytes += bytesOn(disk, copy);
      if (freeBytes >= neededBytes) return this.canRemove(evict) ? evict : undefined;
    }
    return undefined;
  }

  private spareOn(disk: ManagedDisk): StoredCopy[] {
    return [...disk.copies].filter((copy) => areSpare([copy], this.placement.copies));
  }

  private claimedBytesOf(disk: ManagedDisk, counts: (claim: Claim) => boolean = () => true): number {
    return [...this.claims].reduce(
      (sum, claim) => sum + (claim.disks.includes(disk) && counts(claim) ? claim.bytesEach : 0),
      0,
    );
  }
}

function bytesOn(disk: ManagedDisk, { title, disks }: StoredCopy): number {
  return disks.includes(disk) ? title.sizeBytes / disks.length : 0;
}

/** What each disk holds of the titles that these disks have. */
function sharedBytesOf(disks: readonly (ManagedDisk | undefined)[]): Map<ManagedDisk | undefined, number> {
  const shared = new Map<ManagedDisk | undefined, number>();
  for (const { title } of disks.flatMap((disk) => [...(disk?.copies ?? [])].slice(-PAIRS_COUNTED_MAX))) {
    for (const copy of title.copies) {
      for (const disk of copy.disks) shared.set(disk, (shared.get(disk) ?? 0) + title.sizeBytes / copy.disks.length);
    }
  }
  return shared;
}
