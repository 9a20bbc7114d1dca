import type { DiskAccess } from '../../scheduler/disk-access.js';
import type { DiskState, ManagedDisk, StoredCopy } from './stored.js';
import type { Volume } from './volume.js';

export interface DiskSpec {
  readonly path: string;
  readonly capacityBytes?: number;
}

/** Room that a write under way will take. */
export interface Claim {
  readonly bytes: number;
  /** The part that the file system still counts as available. */
  unallocatedBytes: number;
}

/** The cache's part of a disk that is in service. */
export interface CacheShare {
  readonly usedBytes: number;
  /** The part of `usedBytes` that the file system still counts as available. */
  readonly unwrittenBytes: number;
  /** Until this ends, `usedBytes` is too low. */
  readonly isScanning: boolean;
  /** If these bytes may not fit, waits for the scan and for deletions under way, and deletes what is of no use. */
  seekRoom(bytes: number): Promise<void>;
}

/** What a disk asks of the inventory. */
interface HoldingsByDisk {
  holdingsOf(diskId: string | undefined): { readonly copies: ReadonlySet<StoredCopy>; readonly usedBytes: number };
}

/** Left free for side files, and because a file system with no room left cannot keep files contiguous. */
const SPARE_SHARE = 0.02;
const SPARE_BYTES_MAX = 2 ** 30;

/** One disk of the array, in service or not. Its capacity and use count the bytes of titles and cached segments only. */
export class Member implements ManagedDisk {
  id: string | undefined;
  place: string | undefined;
  state: DiskState = 'missing';
  reason: string | undefined;
  /** Set while it is online or draining. */
  volume: Volume | undefined;
  /** Set while it has a volume. */
  cache: CacheShare | undefined;
  readonly claims = new Set<Claim>();
  readonly tombstones = new Set<string>();
  /** Stripe folders that belong to no copy: their manifest is bad, or they have yet to be deleted. */
  readonly strays = new Set<string>();

  constructor(
    public spec: DiskSpec,
    private readonly inventory: HoldingsByDisk,
  ) {}

  get path(): string {
    return this.spec.path;
  }

  get access(): DiskAccess | undefined {
    return this.volume?.access;
  }

  get copies(): ReadonlySet<StoredCopy> {
    return this.inventory.holdingsOf(this.id).copies;
  }

  get usedBytes(): number {
    return this.inventory.holdingsOf(this.id).usedBytes + (this.cache?.usedBytes ?? 0);
  }

  get capacityBytes(): number {
    return this.spec.capacityBytes ?? this.takenBytes + this.roomBytes;
  }

  get freeBytes(): number {
    return Math.max(0, Math.min(this.capacityBytes - this.takenBytes, this.roomBytes));
  }

  /** Whether cached segments that are not counted yet could leave too little of its capacity for these bytes. */
  mayOverfill(bytes: number): boolean {
    if (!this.volume || !this.cache?.isScanning || this.spec.capacityBytes === undefined) return false;
    return this.volume.space.totalBytes - this.roomBytes + bytes > this.spec.capacityBytes;
  }

  private get takenBytes(): number {
    return [...this.claims].reduce((sum, claim) => sum + claim.bytes, this.usedBytes);
  }

  private get roomBytes(): number {
    if (!this.volume) return 0;
    const { totalBytes, availableBytes } = this.volume.space;
    const spareBytes = Math.min(SPARE_BYTES_MAX, Math.ceil(SPARE_SHARE * totalBytes));
    return Math.max(
      0,
      [...this.claims].reduce(
        (room, claim) => room - claim.unallocatedBytes,
        availableBytes - spareBytes - (this.cache?.unwrittenBytes ?? 0),
      ),
    );
  }
}
