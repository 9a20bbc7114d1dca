import type { CachePolicy, Visit } from '../policy.js';
import type { CacheSpace, CacheTitle } from '../space.js';
import { BaseGuard } from './base-guard.js';
import { Stack, type Membership, type QualityTally } from './stack.js';

/** Stands between the books and any policy. It groups files into layers, and counts what their viewers find. */
export class LayerKeeper implements CachePolicy {
  readonly stacks = new Map<string, Stack<CacheTitle>>();
  private readonly openers = new Set<CacheTitle>();
  /** Undefined if the policy orders layers itself. */
  private readonly guard: BaseGuard | undefined;
  /** Of the latest call that gave one. */
  private nowMs = 0;

  constructor(
    private readonly policy: CachePolicy,
    private readonly space: CacheSpace,
    readonly quality: QualityTally,
  ) {
    this.guard = policy.regrouped ? undefined : new BaseGuard(policy);
    space.onLayerChange = (title) => this.guard?.changed(title);
  }

  /** Puts a file into a layer, or into none. It may be held, and may be being played. */
  assign(title: CacheTitle, membership: Membership | undefined): void {
    const before = title.layer;
    if (!before && !membership) return;
    const viewers = this.viewersOf(title);
    this.guard?.changed(title);
    this.openers.delete(title);
    title.layer = undefined;
    if (before) {
      before.delete(title);
      before.pins -= viewers;
    }
    if (membership) {
      const id = `${membership.layers} ${membership.stack}`;
      const stack = this.stacks.get(id) ?? new Stack<CacheTitle>(id, membership.layers);
      this.stacks.set(id, stack);
      title.layer = stack.layers[membership.number - 1]!;
      title.layer.add(title, membership);
      title.layer.pins += viewers;
      if (membership.role === 'opener') this.openers.add(title);
      this.guard?.changed(title);
    }
    if (before?.stack.layers.every(({ titles }) => titles.size === 0)) this.stacks.delete(before.stack.id);
    this.policy.regrouped?.(title, before);
    this.guard?.settle(this.nowMs);
  }

  /** The responses under way. */
  viewersOf(title: CacheTitle): number {
    return title.pins - (this.guard?.guards(title) ? 1 : 0);
  }

  begin(visit: Visit): void {
    const { title, isFirst, nowMs } = visit;
    const { layer } = title;
    if (layer) {
      layer.pins++;
      if (isFirst && this.openers.has(title) && layer.open()) this.quality.count(layer.stack.quality);
      this.guard?.played(title, nowMs);
    }
    this.policy.begin(visit);
    this.settle(nowMs);
  }

  pass(visit: Visit, from: number, to: number): void {
    this.policy.pass(visit, from, to);
    this.settle(visit.nowMs);
  }

  end(visit: Visit): void {
    const { title, nowMs } = visit;
    if (title.layer) title.layer.pins--;
    this.guard?.played(title, nowMs);
    this.policy.end(visit);
    this.settle(nowMs);
  }

  adopt(title: CacheTitle, nowMs: number, memo: readonly number[] | undefined): void {
    this.policy.adopt(title, nowMs, memo);
    this.settle(nowMs);
  }

  memoOf(title: CacheTitle): number[] {
    return this.policy.memoOf(title);
  }

  lost(title: CacheTitle): void {
    this.policy.lost(title);
    this.settle(this.nowMs);
  }

  forget(title: CacheTitle): void {
    this.assign(title, undefined);
    this.policy.forget(title);
  }

  /** Evicting upper layers lets their bases go, which the policy can then take. */
  makeRoom(bytes: number, nowMs: number): void {
    const { policy, space, guard } = this;
    this.settle(nowMs);
    do policy.makeRoom(bytes, nowMs);
    while (guard?.settle(nowMs, space.freeBytes < bytes) && space.freeBytes < bytes);
  }

  private settle(nowMs: number): void {
    this.nowMs = nowMs;
    this.guard?.settle(nowMs);
  }
}
