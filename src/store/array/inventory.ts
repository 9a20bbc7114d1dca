/** The titles, copies and stripes that the manifests describe. It touches no disk. */
import { countUpTo } from '../../base/sorted.js';
import { dataBytesOf, type Manifest, stripeName, titleKey } from './format.js';
import type { Member } from './member.js';
import type { StoredCopy, StoredTitle } from './stored.js';

/** A `lost` stripe has no data file. */
export type Fault = 'damaged' | 'lost';

export interface Title extends StoredTitle {
  readonly key: string;
  /** When its first copy was written. */
  readonly storedMs: number;
  copies: readonly Copy[];
}

export class Copy implements StoredCopy {
  readonly stripes: (Stripe | undefined)[];

  constructor(
    readonly id: string,
    readonly title: Title,
    readonly diskIds: readonly string[],
    readonly memberOf: (diskId: string) => Member | undefined,
  ) {
    this.stripes = diskIds.map(() => undefined);
  }

  get disks(): (Member | undefined)[] {
    return this.diskIds.map((id) => this.memberOf(id));
  }

  get state(): StoredCopy['state'] {
    if (!this.stripes.every((stripe) => stripe?.reachable)) return 'incomplete';
    return this.stripes.some((stripe) => stripe?.fault) ? 'damaged' : 'good';
  }
}

export class Stripe {
  fault: Fault | undefined;
  /** Lets a check tell that something else found a fault while it ran. */
  faultsSeen = 0;
  /** Shared by the files that are open. */
  checksums: WeakRef<Uint8Array> | undefined;

  constructor(
    readonly copy: Copy,
    readonly manifest: Manifest,
  ) {}

  get name(): string {
    return stripeName(this.copy.title.key, this.copy.id, this.manifest.stripe);
  }

  get diskId(): string {
    return this.copy.diskIds[this.manifest.stripe]!;
  }

  get disk(): Member | undefined {
    return this.copy.memberOf(this.diskId);
  }

  get reachable(): boolean {
    return this.fault !== 'lost' && this.disk?.volume !== undefined;
  }
}

interface Holdings {
  /** Every copy whose group has the disk, even if the stripe is gone. */
  readonly copies: Set<Copy>;
  usedBytes: number;
}

const NOTHING: Readonly<Holdings> = { copies: new Set(), usedBytes: 0 };

export class Inventory {
  readonly titles = new Map<string, Title>();
  readonly copies = new Map<string, Copy>();
  private readonly holdings = new Map<string, Holdings>();
  /** Newest first. A path has several titles while one replaces another. */
  private readonly addedByPath = new Map<string, Title[]>();
  private readonly replicasByPath = new Map<string, Title[]>();
  /** Sorted when it is first listed, so that start-up does not insert one by one. */
  private sortedPaths: string[] | undefined;

  constructor(
    private readonly memberOf: (diskId: string) => Member | undefined,
    private readonly onChange: (diskId: string) => void,
  ) {}

  holdingsOf(diskId: string | undefined): Readonly<Holdings> {
    return (diskId === undefined ? undefined : this.holdings.get(diskId)) ?? NOTHING;
  }

  /** The disks that some copy's group has. */
  diskIds(): string[] {
    return [...this.holdings].filter(([, { copies }]) => copies.size > 0).map(([id]) => id);
  }

  *stripesOn(diskId: string): Generator<Stripe> {
    for (const copy of this.holdingsOf(diskId).copies) {
      const stripe = copy.stripes[copy.diskIds.indexOf(diskId)];
      if (stripe) yield stripe;
    }
  }

  has(copy: StoredCopy): copy is Copy {
    return this.copies.get(copy.id) === copy;
  }

  added(path: string): Title | undefined {
    return this.addedByPath.get(path)?.[0];
  }

  replicasAt(path: string): readonly Title[] {
    return this.replicasByPath.get(path) ?? [];
  }

  list(after: string | undefined, limit: number): Title[] {
    const paths = (this.sortedPaths ??= [...this.addedByPath.keys()].sort());
    const first = after === undefined ? 0 : countUpTo(paths, after);
    return paths.slice(first, first + limit).map((path) => this.added(path)!);
  }

  /** Gives the stripe that is already known, if there is one. */
  put(manifest: Manifest): Stripe {
    const copy = this.copies.get(manifest.copy) ?? this.newCopy(manifest);
    const known = copy.stripes[manifest.stripe];
    if (known) return known;
    const stripe = (copy.stripes[manifest.stripe] = new Stripe(copy, manifest));
    this.holdings.get(stripe.diskId)!.usedBytes += dataBytesOf(manifest);
    this.onChange(stripe.diskId);
    return stripe;
  }

  /** A title goes with its last copy. */
  drop(copy: Copy): void {
    if (!this.has(copy)) return;
    const { title } = copy;
    this.copies.delete(copy.id);
    title.copies = title.copies.filter((each) => each !== copy);
    if (title.copies.length === 0) this.dropTitle(title);
    copy.diskIds.forEach((diskId, index) => {
      const holdings = this.holdings.get(diskId)!;
      const stripe = copy.stripes[index];
      holdings.copies.delete(copy);
      if (stripe) holdings.usedBytes -= dataBytesOf(stripe.manifest);
    });
    for (const diskId of copy.diskIds) this.onChange(diskId);
  }

  private newCopy(manifest: Manifest): Copy {
    const key = titleKey(manifest.title);
    const title = this.titles.get(key) ?? this.newTitle({ ...manifest.title, key, copies: [] });
    const copy = new Copy(manifest.copy, title, manifest.disks, this.memberOf);
    title.copies = [...title.copies, copy];
    this.copies.set(copy.id, copy);
    for (const diskId of copy.diskIds) {
      if (!this.holdings.has(diskId)) this.holdings.set(diskId, { copies: new Set(), usedBytes: 0 });
      this.holdings.get(diskId)!.copies.add(copy);
    }
    return copy;
  }

  private newTitle(title: Title): Title {
    this.titles.set(title.key, title);
    if (title.kind === 'replica') {
      this.replicasByPath.set(title.path, [...this.replicasAt(title.path), title]);
      return title;
    }
    const others = this.addedByPath.get(title.path) ?? [];
    if (others.length === 0) this.sortedPaths?.splice(countUpTo(this.sortedPaths, title.path), 0, title.path);
    this.addedByPath.set(
      title.path,
      [title, ...others].sort((a, b) => b.storedMs - a.storedMs),
    );
    return title;
  }

  private dropTitle(title: Title): void {
    this.titles.delete(title.key);
    const byPath = title.kind === 'added' ? this.addedByPath : this.replicasByPath;
    const others = byPath.get(title.path)!.filter((each) => each !== title);
    if (others.length > 0) {
      byPath.set(title.path, others);
    } else {
      byPath.delete(title.path);
      if (title.kind === 'added') this.sortedPaths?.splice(countUpTo(this.sortedPaths, title.path) - 1, 1);
    }
  }
}
