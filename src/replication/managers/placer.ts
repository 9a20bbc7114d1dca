import { Heap } from '../../base/heap.js';
import type { CopyPlan, HeldCopy, HeldDisk, HeldTitle, Holdings } from '../manager.js';
import { Victims, type VictimList } from './victims.js';

/** The most copies that one new copy may displace from one disk. */
const EVICTIONS_MAX = 256;

/** What a manager would give up for a new copy. */
export interface Eviction {
  /** The paper's case: whether this title may lose a disk that it has to itself, and that the newcomer would fill. */
  replaces(title: HeldTitle): boolean;
  /** Otherwise: whether it may lose a copy. If not, no title of a higher rank on that disk is asked about. */
  displaces(title: HeldTitle): boolean;
  /** And whether all of these together are a fair price. */
  affords(copies: readonly HeldCopy[]): boolean;
}

export interface Wish {
  /** Whether the disks must have more bandwidth left than the title's own, or only as much. */
  readonly needsFreerDisks: boolean;
  /** Without it, only free space is used. */
  readonly eviction?: Eviction;
}

interface Candidate {
  readonly disk: HeldDisk;
  readonly list: VictimList;
  readonly rank: number;
  readonly isOneTitleDisk: boolean;
}

/** Finds disks for a new copy: those with free space, by bandwidth, and then those with the least valued titles. */
export class Placer {
  private readonly victims: Victims;

  /** Titles of the lowest rank make way first. */
  constructor(
    private readonly holdings: Holdings,
    rankOf: (title: HeldTitle) => number,
  ) {
    this.victims = new Victims(rankOf);
  }

  /** To be called at every request. */
  noteRequest(nowMs: number): void {
    this.victims.noteRequest(nowMs);
  }

  plan(title: HeldTitle, { needsFreerDisks, eviction }: Wish): CopyPlan | undefined {
    const { width } = this.holdings;
    const neededBytes = title.sizeBytes / width;
    const all = this.holdings.disks();
    const own = title.copies();
    const taken = new Set(own.flatMap(({ diskIds }) => diskIds));
    const open = all.filter(({ id, capacityBytes }) => capacityBytes >= neededBytes && !taken.has(id));
    if (open.length < width) return undefined;
    let ownRoom: number | undefined;
    const hasBandwidth = ({ roomBytesPerSecond: room }: HeldDisk) => {
      ownRoom ??= mostRoom(own, all);
      return room > 0 && (needsFreerDisks ? room > ownRoom : room >= ownRoom);
    };

    const disks = open
      .filter((disk) => disk.freeBytes >= neededBytes && hasBandwidth(disk))
      .sort((a, b) => b.roomBytesPerSecond - a.roomBytesPerSecond || b.freeBytes - a.freeBytes)
      .slice(0, width);
    let evict: HeldCopy[] = [];
    if (disks.length < width && eviction) {
      const candidates = this.candidates(open, neededBytes, hasBandwidth, eviction);
      const queue = new Heap<Candidate>(isCheaper);
      for (const candidate of candidates) queue.push(candidate);
      while (disks.length < width) {
        // A striped copy that goes may leave room on its other disks too.
        const freed =
          evict.length > 0
            ? candidates.find(({ disk }) => !disks.includes(disk) && freeBytesAfter(disk, evict) >= neededBytes)
            : undefined;
        const candidate = freed ?? queue.pop();
        if (!candidate) break;
        const making = disks.includes(candidate.disk)
          ? undefined
          : this.makeRoom(candidate, neededBytes, evict, eviction);
        if (!making) continue;
        evict = making;
        disks.push(candidate.disk);
      }
    }
    if (disks.length < width) return undefined;
    for (const disk of disks) this.victims.noteCopy(disk, title);
    return { title, disks, evict: withoutNeedless(evict, disks, neededBytes) };
  }

  /** The disks that lack the space, and whose least valued title could make way. */
  private candidates(
    disks: readonly HeldDisk[],
    neededBytes: number,
    hasBandwidth: (disk: HeldDisk) => boolean,
    eviction: Eviction,
  ): Candidate[] {
    const candidates: Candidate[] = [];
    for (const disk of disks) {
      const holdsOneSuch = disk.capacityBytes < 2 * neededBytes;
      if (disk.freeBytes >= neededBytes || !(holdsOneSuch || hasBandwidth(disk))) continue;
      const list = this.victims.on(disk);
      const { head } = list;
      if (!head) continue;
      // Such a disk's viewers leave with its title, so its bandwidth now says nothing.
      const isOneTitleDisk = holdsOneSuch && list.listed === 1;
      if (isOneTitleDisk ? eviction.replaces(head.title) : hasBandwidth(disk) && eviction.displaces(head.title)) {
        candidates.push({ disk, list, rank: head.rank, isOneTitleDisk });
      }
    }
    return candidates;
  }

  /** `chosen`, and the further copies that must go for the disk to have room. Undefined if that cannot be had. */
  private makeRoom(
    { disk, list, isOneTitleDisk }: Candidate,
    neededBytes: number,
    chosen: readonly HeldCopy[],
    eviction: Eviction,
  ): HeldCopy[] | undefined {
    const evict = [...chosen];
    const passed: HeldCopy[] = [];
    while (freeBytesAfter(disk, evict) < neededBytes && passed.length < EVICTIONS_MAX) {
      const copy = list.take();
      if (!copy) break;
      // One that cannot go leaves the list until it is renewed, or titles that never can would block its head.
      const isChosen = evict.some(({ id }) => id === copy.id);
      const isAllowed = isOneTitleDisk || eviction.displaces(copy.title);
      if (isAllowed && !isChosen && !this.holdings.canRemove([copy])) continue;
      passed.push(copy);
      if (!isAllowed) break;
      if (isChosen || !(isOneTitleDisk || eviction.affords([...evict, copy]))) continue;
      if (evict.length === 0 || this.holdings.canRemove([...evict, copy])) evict.push(copy);
    }
    for (const { title } of passed) list.add(title);
    return freeBytesAfter(disk, evict) >= neededBytes ? evict : undefined;
  }
}

function isCheaper(a: Candidate, b: Candidate): boolean {
  return a.rank === b.rank ? a.disk.roomBytesPerSecond > b.disk.roomBytesPerSecond : a.rank < b.rank;
}

/** The bandwidth that is left on the freest of these copies. Each has what the busiest of its disks has. */
function mostRoom(copies: readonly HeldCopy[], disks: readonly HeldDisk[]): number {
  const rooms = new Map(disks.map(({ id, roomBytesPerSecond }) => [id, roomBytesPerSecond]));
  return Math.max(0, ...copies.map(({ diskIds }) => Math.min(...diskIds.map((id) => rooms.get(id) ?? 0))));
}

function freeBytesAfter(disk: HeldDisk, evict: readonly HeldCopy[]): number {
  let { freeBytes } = disk;
  for (const { title, diskIds } of evict) if (diskIds.includes(disk.id)) freeBytes += title.sizeBytes / diskIds.length;
  return freeBytes;
}

/** A large copy that was chosen late may free enough without the small ones before it. The most valued stay first. */
function withoutNeedless(evict: readonly HeldCopy[], disks: readonly HeldDisk[], neededBytes: number): HeldCopy[] {
  let needed = [...evict];
  for (const copy of evict.toReversed()) {
    const others = needed.filter((other) => other !== copy);
    if (disks.every((disk) => freeBytesAfter(disk, others) >= neededBytes)) needed = others;
  }
  return needed;
}
