/**
 * The caching policy of Reisslein, Hartanto and Ross, section 5.1, for any replacement order. Where a disk holds one
 * title it is the paper's. Where it holds several, a copy goes only to a disk with more bandwidth left than the title's
 * own, and a title that was asked for in the last few slots keeps its copies: otherwise two could displace each other
 * at every request, since the viewers of a library title can always move back to the library.
 */
import type { CopyPlan, HeldTitle, Holdings, ReplicationManager } from '../manager.js';
import { forgetLeast, type Memory } from './memory.js';
import { Placer } from './placer.js';
import type { ReplicationSettings } from './settings.js';

const PROTECTED_SLOTS = 10;

export interface Use {
  /** Since the title last had no copy. */
  requests: number;
  /** Its latest request's place among all requests. */
  lastTurn: number;
  lastMs: number;
}

export class ImplicitTracking implements ReplicationManager {
  private readonly uses = new Map<string, Use>();
  private readonly placer: Placer;
  private turn = 0;
  private atMs: number | undefined;

  /** Titles of the lowest rank make way first. */
  constructor(
    holdings: Holdings,
    private readonly settings: ReplicationSettings,
    memory: Memory,
    private readonly rankOf: (use: Use) => number,
  ) {
    this.atMs = memory.atMs;
    for (const [key, requests] of memory.titles) {
      this.uses.set(key, { requests: Math.ceil(requests), lastTurn: ++this.turn, lastMs: -Infinity });
    }
    this.placer = new Placer(holdings, ({ key }) => {
      const use = this.uses.get(key);
      return use ? rankOf(use) : 0;
    });
  }

  requested(title: HeldTitle, outcome: 'served' | 'elsewhere' | 'refused', nowMs: number): CopyPlan | undefined {
    const copies = title.copies().length;
    const before = this.uses.get(title.key);
    if (!before) forgetLeast(this.uses, this.rankOf);
    const requests = before && copies > 0 ? before.requests + 1 : 1;
    this.uses.set(title.key, { requests, lastTurn: ++this.turn, lastMs: nowMs });
    this.atMs = nowMs;
    this.placer.noteRequest(nowMs);
    if (outcome === 'served' || copies >= (this.settings.copiesMax ?? Infinity)) return undefined;

    const protectedMs = PROTECTED_SLOTS * this.settings.slotMs;
    const isIdle = ({ key }: HeldTitle) => Math.abs(nowMs - (this.uses.get(key)?.lastMs ?? -Infinity)) >= protectedMs;
    const eviction = { replaces: () => true, displaces: isIdle, affords: () => true };
    return this.placer.plan(title, { needsFreerDisks: true, eviction });
  }

  save(): Memory {
    const uses = [...this.uses].sort(([, a], [, b]) => a.lastTurn - b.lastTurn);
    return { atMs: this.atMs, titles: uses.map(([key, { requests }]) => [key, requests, 0]) };
  }
}
