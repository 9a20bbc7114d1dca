import { LayerKeeper } from './layers/layer-keeper.js';
import { QualityTally } from './layers/stack.js';
import type { PolicyFactory, PolicySettings, Visit } from './policy.js';
import { CacheSpace, type CacheTitle, type SpaceListener } from './space.js';

/** A policy and its space. The daemon and the simulator both drive policies through this, and in no other way. */
export class CacheBooks {
  readonly space: CacheSpace;
  readonly policy: LayerKeeper;

  constructor(
    factory: PolicyFactory,
    settings: PolicySettings,
    capacityBytes: number,
    listener?: SpaceListener,
    quality = new QualityTally(),
  ) {
    this.space = new CacheSpace(capacityBytes, listener);
    this.policy = new LayerKeeper(factory(this.space, settings), this.space, quality);
  }

  begin(title: CacheTitle, from: number, isFirst: boolean, nowMs: number): Visit {
    const visit = { title, isFirst, from, to: from, nowMs };
    title.pins++;
    this.policy.begin(visit);
    return visit;
  }

  /** The viewer has been given every segment up to `to`. */
  pass(visit: Visit, to: number, nowMs: number): void {
    const from = visit.to;
    if (to <= from) return;
    visit.to = to;
    visit.nowMs = nowMs;
    this.policy.pass(visit, from, to);
  }

  end(visit: Visit, nowMs: number): void {
    visit.nowMs = nowMs;
    visit.title.pins--;
    this.policy.end(visit);
  }

  adopt(title: CacheTitle, runs: Iterable<readonly [number, number]>, nowMs: number, memo?: readonly number[]): void {
    for (const [from, to] of runs) this.space.restore(title, from, to);
    this.policy.adopt(title, nowMs, memo);
  }

  lose(title: CacheTitle, from = 0, to = title.segments): void {
    if (this.space.lose(title, from, to) > 0) this.policy.lost(title);
  }

  /** Evicts what no longer fits, as far as viewers allow. */
  resize(capacityBytes: number, nowMs: number): void {
    this.space.capacityBytes = capacityBytes;
    if (this.space.freeBytes < 0) this.policy.makeRoom(0, nowMs);
  }
}
