import type { Random } from '../base/random.js';
import type { Layer } from './layers/stack.js';
import type { CacheSpace, CacheTitle } from './space.js';

/**
 * Decides what the cache keeps. The daemon and the simulator call it alike, through a `CacheBooks`, except that the
 * simulator reports a viewing's segments in one `pass` and the daemon in many. A policy must come out the same either way.
 */
export interface CachePolicy {
  /** A response begins. The title is already pinned. */
  begin(visit: Visit): void;
  /**
   * Segments `from` up to `to` have gone to the viewer, from the cache or from the origin. Only now, and only these, can
   * be kept: the policy evicts what it must, and calls `space.keep`.
   */
  pass(visit: Visit, from: number, to: number): void;
  /** The response has ended. The title is still pinned if another is under way. */
  end(visit: Visit): void;
  /**
   * `title.held` has grown, and not by the policy's doing: it was found on a disk, or loaded ahead of demand. The policy
   * may know the title already, and it may be pinned. `memo` is what `memoOf` gave before a restart.
   */
  adopt(title: CacheTitle, nowMs: number, memo: readonly number[] | undefined): void;
  /** What it has learnt of a title, to be kept across a restart. */
  memoOf(title: CacheTitle): number[];
  /** `title.held` has shrunk, and not by the policy's doing: a purge, a new version or a bad disk. */
  lost(title: CacheTitle): void;
  /** The title holds nothing, has no viewer, and will not be named again. */
  forget(title: CacheTitle): void;
  /** Evicts until `space.freeBytes` is `bytes` or more, or only pinned titles are left. For loading ahead and shrinking. */
  makeRoom(bytes: number, nowMs: number): void;
  /** `title.layer` has changed. A policy that has this evicts base layers last by itself. For any other, they are pinned. */
  regrouped?(title: CacheTitle, before: Layer<CacheTitle> | undefined): void;
}

/** One response. The same object is given to `begin`, `pass` and `end`. */
export interface Visit {
  readonly title: CacheTitle;
  /** False for a seek, a resume or a further range of a viewer who has been counted. */
  readonly isFirst: boolean;
  /** It is no viewer: it takes nothing, and only pins a base layer. */
  readonly isGuard?: boolean;
  /** The first segment. */
  readonly from: number;
  /** The end of the last `pass`. How far it will go is not known in advance. */
  to: number;
  /** Of the latest call. In the daemon it counts from the epoch. */
  nowMs: number;
}

export interface PolicySettings {
  /** Such as a chunk size. Each policy's entry in the table names those that it takes. */
  readonly parameters: Readonly<Record<string, number>>;
  readonly random: Random;
}

export type PolicyFactory = (space: CacheSpace, settings: PolicySettings) => CachePolicy;

/** What each file in policies/ exports. */
export interface PolicyEntry {
  readonly summary: string;
  readonly create: PolicyFactory;
  /** The parameters that it takes, with their defaults and bounds. */
  readonly parameters: Readonly<Record<string, Parameter>>;
}

export interface Parameter {
  readonly meaning: string;
  /** A `size` is written with a unit and given in bytes, and a `time` in milliseconds. */
  readonly kind: 'number' | 'size' | 'time';
  readonly fallback: number;
  readonly least: number;
  readonly most: number;
}
