import type { Workshop } from '../../replication/workshop.js';
import type { Engine } from '../../scheduler/engine.js';
import type { ManagedDisk, StoredCopy } from '../../store/array/stored.js';
import type { CachedFile, CacheStore } from '../../store/cache/cached-file.js';
import type { Entry } from '../titles/entry.js';

/** The cache leaves some of the disks' room alone: titles fill disks unevenly, and hot ones need copies. */
const ROOM_SHARE = 0.9;

export interface Bounds {
  /** Undefined for as much as the disks have room for. */
  readonly capacityBytes: number | undefined;
  /** The share of the capacity that the policy leaves for staged segments. */
  readonly stagingShare: number;
}

/** The cache's part of the managed disks: how large it is, and where each title goes. */
export class Grounds {
  capacityBytes = 0;

  constructor(
    private readonly workshop: Workshop,
    private readonly engine: Engine,
    private readonly store: CacheStore,
    public bounds: Bounds,
    private readonly entriesInUse: () => Entry[],
  ) {}

  get usedBytes(): number {
    return this.workshop.array.disks.reduce((sum, disk) => sum + this.store.usedBytesOn(disk), 0);
  }

  get policyBytes(): number {
    return Math.floor(this.capacityBytes * (1 - this.bounds.stagingShare));
  }

  get diskCount(): number {
    return this.workshop.array.disks.length;
  }

  /** Works out the capacity again. It touches no disk. Replicas make way for the cache, and added titles do not. */
  measure(): void {
    let roomBytes = 0;
    for (const disk of this.workshop.sites.online) {
      roomBytes += disk.freeBytes + this.store.usedBytesOn(disk);
      for (const copy of replicasOn(disk)) roomBytes += copy.title.sizeBytes / copy.disks.length;
    }
    this.capacityBytes = Math.floor(Math.min(this.bounds.capacityBytes ?? Infinity, ROOM_SHARE * roomBytes));
  }

  /** Undefined while no disk is online. */
  homeOf(entry: Entry): readonly ManagedDisk[] | undefined {
    if (entry.file?.isGone) entry.file = undefined;
    if (entry.file) return entry.file.disks;
    if (entry.isRetired) return undefined;
    if (!entry.home?.every(({ state }) => state === 'online')) entry.home = this.chooseHome();
    return entry.home;
  }

  fileOf(entry: Entry): CachedFile | undefined {
    const home = this.homeOf(entry);
    if (!home || entry.file) return entry.file;
    const { key, version, title } = entry;
    const { sizeBytes, segmentBytes } = title;
    const file = (entry.file = this.store.create({ key, version, sizeBytes, segmentBytes }, entry.notes, home));
    void entry.survey?.result.then((survey) => entry.notes.bytesPerSecond > 0 && file.setSurvey(survey));
    return file;
  }

  /** Removes a replica from each of an entry's disks that is full. False if there was none that could go. */
  async clearReplicas(entry: Entry, bytes: number): Promise<boolean> {
    let hasCleared = false;
    for (const disk of this.homeOf(entry) ?? []) {
      if (disk.freeBytes >= bytes) continue;
      const copy = replicasOn(disk).find((each) => this.workshop.canRemove([each]));
      if (copy && (await this.workshop.tryRemove([copy]).catch(() => false))) hasCleared = true;
    }
    return hasCleared;
  }

  /** The emptiest and idlest disks, counting what titles in use may still bring. */
  private chooseHome(): ManagedDisk[] | undefined {
    const { online, width } = this.workshop.sites;
    const comingBytes = new Map<ManagedDisk, number>();
    for (const { home, file, title } of this.entriesInUse()) {
      const disks = file?.disks ?? home ?? [];
      const bytes = (title.sizeBytes - title.heldBytes) / disks.length;
      for (const disk of disks) comingBytes.set(disk, (comingBytes.get(disk) ?? 0) + bytes);
    }
    const shareBytes = Math.max(1, this.capacityBytes / online.length);
    const rankOf = (disk: ManagedDisk) => {
      const usedBytes = this.store.usedBytesOn(disk);
      const takenBytes = usedBytes + (comingBytes.get(disk) ?? 0);
      const fullness = takenBytes / Math.max(1, usedBytes + disk.freeBytes);
      const { ledger } = this.engine.schedulerOf(disk.access!);
      return fullness + (takenBytes / shareBytes + ledger.load.meanBytesPerSecond / ledger.model.bytesPerSecond) / 4;
    };
    const ranked = online.map((disk) => ({ disk, rank: rankOf(disk) })).sort((a, b) => a.rank - b.rank);
    return online.length > 0 ? ranked.slice(0, width).map(({ disk }) => disk) : undefined;
  }
}

function replicasOn({ copies }: ManagedDisk): StoredCopy[] {
  return [...copies].filter(({ title }) => title.kind === 'replica');
}
