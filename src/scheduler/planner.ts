import type { DiskLedger } from '../admission/disk-ledger.js';
import type { Rules } from '../admission/rules.js';
import type { PagePool } from './page-pool.js';
import type { ReservedStream } from './reserved-stream.js';
import type { Round } from './round.js';
import type { Stream } from './stream.js';

/** What a planner sees of its disk. */
export interface PlanningScene {
  readonly rules: Rules;
  readonly ledger: DiskLedger;
  readonly pool: PagePool;
  /** Updated for this round, earliest deadline first. */
  readonly reserved: readonly ReservedStream[];
  readonly unreserved: readonly Stream[];
  /** Titles wait to be indexed. */
  readonly isIndexing: boolean;
  /** Those of every disk that shares the pool. */
  readonly allStreams: Iterable<Stream>;
  readonly allUnreserved: Iterable<Stream>;
}

export interface Planner {
  /** How much of what the last round left a newcomer could have had, where that may be less than all of it. */
  readonly newcomersLaxityMs?: number;
  /** Fills a round. Returns the disk time that could go to other things without making a viewer late. */
  plan(round: Round): number;
}
