import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { ArrayState } from '../array/array-state.js';
import { DiskOutError } from '../array/errors.js';
import { CACHE, newId, partsOf } from '../array/format.js';
import type { Health } from '../array/health.js';
import type { Member } from '../array/member.js';
import type { Roster } from '../array/roster.js';
import type { ManagedDisk } from '../array/stored.js';
import type { Volume } from '../array/volume.js';
import { CacheDisk } from './cache-disk.js';
import { checkedFacts, encodeCachedManifest } from './cache-format.js';
import { writeIndex } from './cache-index.js';
import { scanCache } from './cache-scan.js';
import type { CachedFacts, CachedFile, CachedNotes, CacheListener, CacheStore } from './cached-file.js';
import { CachedStripe } from './cached-stripe.js';
import { Discards } from './discards.js';
import { FileRegister } from './file-register.js';
import { StripeLayout } from './stripe-layout.js';
import { StripedFile } from './striped-file.js';

interface CacheParts {
  readonly roster: Roster;
  readonly state: ArrayState;
  readonly health: Health;
  readonly clock: Clock;
  readonly log: Log;
}

/** The cache's store. It follows the disks as they come and go. */
export class ArrayCache implements CacheStore {
  /** Those in service, by id. */
  private readonly disks = new Map<string, CacheDisk>();
  private readonly discards: Discards;
  private readonly register: FileRegister;

  constructor(private readonly parts: CacheParts) {
    this.discards = new Discards(parts.state);
    this.register = new FileRegister(parts.clock, parts.log, this.discards);
  }

  get isScanning(): boolean {
    return [...this.disks.values()].some(({ isScanning }) => isScanning);
  }

  async whenScanned(): Promise<void> {
    await Promise.all([...this.disks.values()].map(({ scanned }) => scanned));
  }

  listen(listener: CacheListener): void {
    this.register.listen(listener);
  }

  create(facts: CachedFacts, notes: CachedNotes, members: readonly ManagedDisk[]): CachedFile {
    if (members.length === 0 || new Set(members).size < members.length)
      throw new RangeError('a cached file needs one disk for each stripe');
    const disks = members.map((member) => {
      const disk = this.diskOf(member);
      if (!disk) throw new DiskOutError(`${member.path} is out of service`);
      return disk;
    });
    const identity = { object: checkedFacts(facts), copy: newId(), disks: disks.map(({ id }) => id) };
    // Throws now, if the manifest would be too long.
    encodeCachedManifest(identity, 0, notes);
    const stripes = disks.map((disk, index) => new CachedStripe(disk, new StripeLayout(identity, index)));
    return new StripedFile(identity, stripes, notes, this.register);
  }

  usedBytesOn(member: ManagedDisk): number {
    return this.diskOf(member)?.usedBytes ?? 0;
  }

  /** Those with no hole, which would read faster than the disk can. */
  completeStripesOn(diskId: string): CachedStripe[] {
    return this.register
      .filesOn(diskId)
      .filter(({ stored, segmentCount }) => stored.size === segmentCount)
      .flatMap(({ stripes }) => stripes.filter(({ disk }) => disk.id === diskId));
  }

  /** The disk has been put in service. Its scan goes on in the background. */
  enlist(member: Member, id: string, volume: Volume): void {
    const disk = new CacheDisk(member, id, volume, this.parts.health, () => this.deleteUnusable(id));
    member.cache = disk;
    this.disks.set(id, disk);
    volume.hold(() => {
      member.cache = undefined;
      this.disks.delete(id);
      this.register.suspend(id);
    });
    disk.scanned = this.scan(disk);
  }

  /** The disk has begun to drain. */
  vacate(member: Member): void {
    const disk = this.diskOf(member);
    if (disk) this.register.evict(disk.id);
  }

  /** Lets the changes under way end, and then writes each disk's index. The listener hears no more. */
  async stop(): Promise<void> {
    const { register } = this;
    const disks = [...this.disks.values()];
    await Promise.all([register.stop(), ...disks.map(({ freed }) => freed)]);
    for (const disk of disks) disk.freeze();
    await Promise.allSettled(
      disks.map(async (disk) => {
        const settled = register.filesOn(disk.id).filter(({ isSettled }) => isSettled);
        await writeIndex(disk, settled);
      }),
    );
  }

  private diskOf(member: ManagedDisk): CacheDisk | undefined {
    const disk = this.disks.get(member.id ?? '');
    return disk?.member === member ? disk : undefined;
  }

  private async scan(disk: CacheDisk): Promise<void> {
    const { register, discards } = this;
    const { member } = disk;
    const forgetDiscards = discards.beginScan(disk.id);
    let isClean = true;
    try {
      for await (const [name, loose] of scanCache(disk)) {
        disk.volume.signal.throwIfAborted();
        const isWanted = member.state === 'online' && !discards.has(disk.id, partsOf(name).copyId);
        if (loose && isWanted) await register.offer(loose);
        else if (!(await (loose?.stripe.delete() ?? disk.deleteFolder(name)))) isClean = false;
      }
      // A disk that was unmounted meanwhile looks empty. That matters only to other disks' stripes, and to discards.
      disk.isKnown = (this.disks.size === 1 && !forgetDiscards) || (await disk.isMounted());
      if (disk.isKnown && isClean) forgetDiscards?.();
    } catch (error) {
      if (!disk.isOut) this.parts.log.warn(`cannot read the cache on ${member.path}: ${messageOf(error)}`);
      disk.failed(CACHE, error);
    }
    await register.deleteLoose(
      (given, lacking) => given.length === 0 || lacking.length === 0 || lacking.some((id) => this.hasNoMore(id)),
    );
    disk.isScanning = false;
    disk.newcomers.clear();
  }

  /** Whether a disk has given every stripe that it ever will: it has been scanned, or taken off the configuration. */
  private hasNoMore(diskId: string): boolean {
    const { members } = this.parts.roster;
    return this.disks.get(diskId)?.isKnown ?? members.every(({ id }) => id !== undefined && id !== diskId);
  }

  /** Stripes that wait for a disk that is away make way for what can be used. */
  private deleteUnusable(diskId: string): Promise<void> {
    return this.register.deleteLoose(
      (given, lacking) => given.includes(diskId) && lacking.some((id) => !this.disks.get(id)?.isScanning),
    );
  }
}
