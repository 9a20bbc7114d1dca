// What Su's caching schemes share (sections 4.2 and 4.3). Victims lose one segment at a time, from the end. Popularity
// takes the lowest PIA, and then the highest PIRL. Balance takes the highest PIRL, and then the lowest PIA.
//
// Departures. A title that fails Balance's zero check leaves when room is next wanted, and not at once, since a period
// of 2000 requests would empty most of a large cache. A title with more segments than the paper's longest loses a
// hundredth of them at a time, so that making room for a film does not take thousands of steps.
import type { PolicyEntry, PolicySettings, Visit } from '../../policy.js';
import type { CacheSpace, CacheTitle } from '../../space.js';
import { AgeingPolicy } from './ageing-policy.js';
import { StreamLog, type Replacement } from './stream-log.js';
import { WebFriendlyQueue, webFriendlyParameters } from './web-friendly-queue.js';
import { ZeroCheck } from './zero-check.js';

const STEPS_MAX = 100;

/** One of the schemes of section 4.1. */
export interface Caching {
  readonly summary: string;
  /** How many segments a viewer may leave in the cache, from where earlier ones stopped. There is at least one stop. */
  limitAfter(stops: readonly number[]): number;
  admits(newcomer: StreamLog, segment: number, victim: StreamLog, nowMs: number): boolean;
}

class StreamPolicy extends AgeingPolicy<StreamLog, WebFriendlyQueue<StreamLog>> {
  private readonly zeroCheck: ZeroCheck<StreamLog> | undefined;
  private readonly stopsMax: number;

  constructor(
    space: CacheSpace,
    { parameters }: PolicySettings,
    private readonly caching: Caching,
    private readonly replacement: Replacement,
  ) {
    super(space, new WebFriendlyQueue(space, parameters));
    this.stopsMax = Math.round(parameters.history!);
    if (replacement !== 'balance') return;
    this.zeroCheck = new ZeroCheck(parameters.period!, (log) => {
      log.isIdle = log.title.pins === 0;
      this.victims.recount(log);
    });
  }

  protected newPlace(title: CacheTitle): StreamLog {
    return new StreamLog(title, this.replacement, this.stopsMax);
  }

  override begin(visit: Visit): void {
    const log = this.placeOf(visit.title);
    if (visit.isFirst) {
      this.victims.countRequest();
      this.zeroCheck?.countRequest();
      if (log.stops.length > 0) log.limit = this.caching.limitAfter(log.stops);
    }
    super.begin(visit);
    log.begin(visit);
  }

  override end(visit: Visit): void {
    const log = this.placeOf(visit.title);
    log.end(visit);
    this.zeroCheck?.touch(log);
    super.end(visit);
  }

  override forget(title: CacheTitle): void {
    this.zeroCheck?.forget(this.placeOf(title));
    super.forget(title);
  }

  protected limitOf(log: StreamLog): number {
    return log.limit;
  }

  protected displaces(newcomer: StreamLog, segment: number, victim: StreamLog): boolean {
    const isOwed = this.victims.isCrowded && newcomer.title.bytesPerSecond === 0 && victim.title.bytesPerSecond > 0;
    return isOwed || victim.isIdle || this.caching.admits(newcomer, segment, victim, this.victims.nowMs);
  }

  protected override trim({ title, isIdle }: StreamLog): void {
    this.space.evict(title, isIdle ? 0 : Math.max(0, title.held.end - Math.ceil(title.segments / STEPS_MAX)));
  }

  protected override remember(log: StreamLog): number[] {
    return log.remember();
  }

  protected override recall(log: StreamLog, nowMs: number, memo: readonly number[] | undefined): void {
    log.recall(nowMs, memo);
    this.zeroCheck?.touch(log);
  }
}

/** With a `share` of 1, small objects get no protection. */
export function streamPolicy(caching: Caching, replacement: Replacement, share = 1): PolicyEntry {
  const victim = replacement === 'balance' ? 'from the title most fully cached' : 'the least watched segment';
  const count = { kind: 'number', least: 1 } as const;
  return {
    summary: `${caching.summary}, and evicts ${victim} (Su)`,
    parameters: {
      history: { ...count, fallback: 16, most: 256, meaning: "how many viewers' stops are remembered for a title" },
      ...(replacement === 'balance' && {
        period: { ...count, fallback: 2000, most: 1e9, meaning: 'the requests between two zero checks' },
      }),
      ...webFriendlyParameters(share),
    },
    create: (space, settings) => new StreamPolicy(space, settings, caching, replacement),
  };
}
