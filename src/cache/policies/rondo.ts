// The default, which is from none of the papers. A byte is worth the viewers that its title is expected to get (Demand),
// times the chance that one of them takes it (Reach), times its cost. While there is free space everything is kept.
// After that a byte displaces only one that is worth less, unless its title is small and on trial (Trials).
// It forgets faster while LRU would do better (Rival), and is choosier while most of the cache is pinned (Scarcity).
import type { PolicyEntry, Visit } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { Demand, Era } from './rondo/demand.js';
import { BANDS, bandStart, Habit, Reach } from './rondo/reach.js';
import { Rival } from './rondo/rival.js';
import { Scarcity } from './rondo/scarcity.js';
import { Standing } from './rondo/standing.js';
import { Trials } from './rondo/trials.js';
import { isMemo, QueuedPolicy } from './shared/queued-policy.js';
import { RankHeap } from './shared/rank-heap.js';
import { evictTail, keepWhatFits } from './shared/segments.js';
import { SlumpDetector } from './shared/slump-detector.js';

/** A sudden fall in the hit ratio ages all counts by this much, which leaves a twentieth of them. */
const SLUMP_AGE = 3;
/** A newcomer must be worth this much more than its victim, so that equals do not take turns and wear the disks. */
const MARGIN = 1.05;

class Rondo extends QueuedPolicy<Standing> {
  private readonly era = new Era();
  private readonly habit = new Habit();
  private readonly slumps = new SlumpDetector();
  private readonly scarcity = new Scarcity();
  private readonly rival: Rival;
  private readonly trials: Trials<Standing>;
  /** The rank of the latest victim that was judged on its merit. */
  private price = -Infinity;
  /** As of the latest viewer's arrival. */
  private leastBar = 0;

  constructor(
    space: CacheSpace,
    private readonly heap: RankHeap<Standing>,
    memory: number,
    trialShare: number,
  ) {
    super(space, heap);
    this.rival = new Rival(space, memory);
    this.trials = new Trials(space, trialShare, (standing) => this.revalue(standing));
  }

  protected newPlace(title: CacheTitle): Standing {
    return new Standing(title);
  }

  override begin({ title, isFirst, isGuard }: Visit): void {
    const standing = this.placeOf(title);
    this.heap.remove(standing);
    this.trials.update(standing);
    if (isFirst || !(standing.reach ?? isGuard)) this.arrive(standing);
  }

  pass(visit: Visit, from: number, to: number): void {
    const { title } = visit;
    const standing = this.placeOf(title);
    this.rival.pass(standing.shadow, from, to);
    if (title.held.gapFrom(from) >= to) return;
    const { space, era } = this;
    const capacityBytes = Math.max(1, space.capacityBytes);
    // One viewer of a title that dwarfs the cache must not wipe out all that is known.
    const ageingTo = Math.min(to, visit.from + Math.ceil(capacityBytes / 4 / title.segmentBytes));
    if (ageingTo > from)
      era.grow(Math.min(1, title.missingBytesIn(from, ageingTo) / capacityBytes) / this.rival.memory);

    if (title.missingBytesIn(from, to) <= space.freeBytes) return space.keep(title, from, to);
    if (!standing.ticket) this.keepByMerit(standing, from, to);
    if (title.held.gapFrom(from) < to && this.trials.admit(standing)) this.admit(title, from, to);
  }

  override end({ title, from, to, isFirst }: Visit): void {
    const standing = this.placeOf(title);
    if (to > from && standing.reach?.note(title, from, to, isFirst, this.era.age, this.habit)) this.arrive(standing);
    this.rival.settle();
    this.trials.update(standing);
    if (!standing.isEvictable) return;
    standing.appraise(this.era, this.habit);
    this.heap.put(standing);
  }

  override lost(title: CacheTitle): void {
    const standing = this.placeOf(title);
    this.trials.update(standing);
    standing.appraise(this.era, this.habit);
    super.lost(title);
  }

  override forget(title: CacheTitle): void {
    const standing = this.placeOf(title);
    this.rival.drop(standing.shadow);
    this.trials.update(standing);
    super.forget(title);
  }

  protected override remember({ demand, reach }: Standing): number[] {
    return [...demand.memo(this.era), ...(reach?.memo() ?? [])];
  }

  protected override recall(standing: Standing, _nowMs: number, memo: readonly number[] | undefined): void {
    const { demand, reach } = standing;
    const { era } = this;
    if (isMemo(memo, Demand.MEMO_LENGTH + (reach ? Reach.MEMO_LENGTH : 0)) && memo[0]! > 0) {
      demand.recall(memo, era);
      reach?.recall(memo.slice(Demand.MEMO_LENGTH), era.age);
    } else {
      standing.leastRank = Math.max(era.age, this.price) + Math.LN2;
    }
    this.trials.update(standing);
    standing.appraise(this.era, this.habit);
  }

  protected override trim(victim: Standing, bytes: number): void {
    const { title, weakestBand } = victim;
    if (!victim.ticket && victim.rank > victim.leastRank) this.price = victim.rank;
    evictTail(this.space, title, bytes, bandStart(title, weakestBand), bandStart(title, weakestBand + 1));
    this.trials.update(victim);
    victim.appraise(this.era, this.habit);
  }

  private arrive({ title, demand }: Standing): void {
    const { era, scarcity, space } = this;
    era.arrive();
    demand.arrive(era);
    if (this.slumps.isSlump(title.heldBytes / Math.max(1, title.sizeBytes))) era.grow(SLUMP_AGE);
    if (title.heldBytes === 0) scarcity.note(title.cost * demand.expected(era), era.viewers);
    this.leastBar = scarcity.barAt((space.usedBytes - this.heap.bytes) / Math.max(1, space.capacityBytes), era.viewers);
    // Fading keeps the order of ranks, but a silence does not, so each viewer pays for another look at one title.
    const next = this.heap.at(era.turn);
    if (next) this.revalue(next);
  }

  private keepByMerit(standing: Standing, from: number, to: number): void {
    const { space, heap } = this;
    const { title, reach } = standing;
    const worth = title.cost * standing.demand.expected(this.era);
    let bar = this.barOf();
    for (let band = 0, start = 0; band < BANDS && start < to; band++) {
      const end = bandStart(title, band + 1);
      const first = Math.max(from, start);
      const last = Math.min(to, end);
      start = end;
      if (last <= first) continue;
      const bandWorth = worth * (reach?.shareOf(band, this.habit) ?? 1);
      if (bandWorth <= bar && space.freeBytes < title.bytesIn(last - 1, last)) continue;
      const bytes = title.missingBytesIn(first, last);
      while (space.freeBytes < bytes && bandWorth > bar) {
        const victim = heap.first()!;
        this.trim(victim, bytes - space.freeBytes);
        heap.recount(victim);
        bar = this.barOf();
      }
      keepWhatFits(space, title, first, last);
    }
  }

  /** What a byte must be worth to displace another. */
  private barOf(): number {
    return Math.max(this.leastBar, MARGIN * Math.exp((this.heap.first()?.rank ?? Infinity) - this.era.age));
  }

  private revalue(standing: Standing): void {
    standing.rerank(this.era);
    this.heap.recount(standing);
  }
}

export const rondo: PolicyEntry = {
  summary: 'keeps the bytes that are most likely to be asked for next',
  parameters: {
    memory: {
      meaning: 'the longest that a viewer counts, in multiples of the cache fetched from the origin',
      kind: 'number',
      fallback: 60,
      least: 0.1,
      most: 1e6,
    },
    trial_share: {
      meaning: 'the share of the cache that holds small newcomers on trial',
      kind: 'number',
      fallback: 0.02,
      least: 0,
      most: 1,
    },
  },
  create: (space, { parameters }) => new Rondo(space, new RankHeap(), parameters.memory!, parameters.trial_share!),
};
