import { Runs } from '../base/runs.js';
import type { Layer } from './layers/stack.js';

export interface TitleFacts {
  readonly key: string;
  readonly sizeBytes: number;
  /** The unit that is kept or evicted. The last one may be shorter. */
  readonly segmentBytes: number;
  /** Its mean rate. Zero for what is not played, such as a picture or a playlist. */
  readonly bytesPerSecond: number;
}

/** What a policy knows of an object at the origin. */
export class CacheTitle implements TitleFacts {
  readonly key: string;
  readonly sizeBytes: number;
  readonly segmentBytes: number;
  bytesPerSecond: number;
  readonly segments: number;
  /** Changed only through the space. */
  readonly held = new Runs();
  heldBytes = 0;
  /** The responses under way. While there are any, none of it can be evicted. */
  pins = 0;
  /** As last measured. */
  originBytesPerSecond = Infinity;
  /** Of fetching one byte, compared with other titles. */
  cost = 1;
  /** Changed only through `LayerKeeper.assign`. */
  layer: Layer<CacheTitle> | undefined;
  /** The policy's own. */
  note: unknown;

  constructor(facts: TitleFacts) {
    this.key = facts.key;
    this.sizeBytes = facts.sizeBytes;
    this.segmentBytes = facts.segmentBytes;
    this.bytesPerSecond = facts.bytesPerSecond;
    this.segments = Math.ceil(facts.sizeBytes / facts.segmentBytes);
  }

  bytesIn(from: number, to: number): number {
    return Math.max(0, Math.min(this.sizeBytes, to * this.segmentBytes) - from * this.segmentBytes);
  }

  heldBytesIn(from: number, to: number): number {
    const { held, segments, segmentBytes } = this;
    const hasLast = from < segments && to >= segments && held.end === segments;
    return held.countIn(from, to) * segmentBytes - (hasLast ? segments * segmentBytes - this.sizeBytes : 0);
  }

  missingBytesIn(from: number, to: number): number {
    return this.bytesIn(from, to) - this.heldBytesIn(from, to);
  }
}

export interface SpaceListener {
  kept(title: CacheTitle, from: number, to: number): void;
  evicted(title: CacheTitle, from: number, to: number): void;
}

/** The cache's capacity, and who has how much of it. It holds every policy to the two rules that none may break. */
export class CacheSpace {
  usedBytes = 0;
  /** A file that is in a layer holds more or less. */
  onLayerChange: ((title: CacheTitle) => void) | undefined;

  constructor(
    public capacityBytes: number,
    private readonly listener?: SpaceListener,
  ) {}

  /** Negative after the capacity has shrunk. */
  get freeBytes(): number {
    return this.capacityBytes - this.usedBytes;
  }

  /** Some of the segments may be held already. */
  keep(title: CacheTitle, from: number, to: number): void {
    const bytes = title.missingBytesIn(from, to);
    if (bytes === 0) return;
    if (bytes > this.freeBytes) throw new RangeError(`the policy has made no room for ${title.key}`);
    this.restore(title, from, to);
    this.listener?.kept(title, from, Math.min(to, title.segments));
  }

  /** Returns the bytes that this frees. Some of the segments may not be held. */
  evict(title: CacheTitle, from = 0, to = title.segments): number {
    if (title.pins > 0) throw new RangeError(`the policy would evict ${title.key}, which is being played`);
    const bytes = this.lose(title, from, to);
    if (bytes > 0) this.listener?.evicted(title, from, Math.min(to, title.segments));
    return bytes;
  }

  /** Not for policies: counts segments that are on the disks already. */
  restore(title: CacheTitle, from: number, to: number): void {
    const bytes = title.missingBytesIn(from, to);
    title.held.add(from, Math.min(to, title.segments));
    this.count(title, bytes);
  }

  /** Not for policies: stops counting segments that are gone. */
  lose(title: CacheTitle, from: number, to: number): number {
    const bytes = title.heldBytesIn(from, to);
    title.held.remove(from, to);
    this.count(title, -bytes);
    return bytes;
  }

  private count(title: CacheTitle, bytes: number): void {
    title.heldBytes += bytes;
    this.usedBytes += bytes;
    if (!title.layer || bytes === 0) return;
    title.layer.heldBytes += bytes;
    this.onLayerChange?.(title);
  }
}
