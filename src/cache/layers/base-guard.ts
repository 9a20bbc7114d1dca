import type { CachePolicy, Visit } from '../policy.js';
import type { CacheTitle } from '../space.js';
import type { Stack } from './stack.js';

/** A player asks for a segment every few seconds. Between two, its title counts as being played. */
const LINGER_MS = 60_000;

/**
 * Makes the base layer leave last under a policy that knows nothing of layers. While an upper layer is held or played,
 * each held file of the base is given a visit that takes nothing, which pins it as a viewer would.
 */
export class BaseGuard {
  private readonly visits = new Map<CacheTitle, Visit>();
  private readonly guarded = new Set<Stack<CacheTitle>>();
  /** Until when each counts as played, soonest first. */
  private readonly playedUntilMs = new Map<Stack<CacheTitle>, number>();
  private readonly changedTitles = new Set<CacheTitle>();
  private readonly changedStacks = new Set<Stack<CacheTitle>>();

  constructor(private readonly policy: CachePolicy) {}

  guards(title: CacheTitle): boolean {
    return this.visits.has(title);
  }

  /** It holds more or less, or has moved. The policy may be in mid-call, so nothing is done before `settle`. */
  changed(title: CacheTitle): void {
    this.changedTitles.add(title);
    if (title.layer) this.changedStacks.add(title.layer.stack);
  }

  played({ layer }: CacheTitle, nowMs: number): void {
    if (!layer || layer.number === 1) return;
    this.playedUntilMs.delete(layer.stack);
    this.playedUntilMs.set(layer.stack, nowMs + LINGER_MS);
    this.changedStacks.add(layer.stack);
  }

  /** With `isUrgent`, having been played lately is no reason to stay. Returns whether any file was let go. */
  settle(nowMs: number, isUrgent = false): boolean {
    const { changedStacks, changedTitles, playedUntilMs, guarded } = this;
    if (changedTitles.size + changedStacks.size + playedUntilMs.size === 0) return false;
    for (const [stack, untilMs] of playedUntilMs) {
      if (untilMs > nowMs && !isUrgent) break;
      playedUntilMs.delete(stack);
      changedStacks.add(stack);
    }
    let hasFreed = false;
    // The policy may evict when a visit begins or ends, which adds to both sets.
    while (changedStacks.size + changedTitles.size > 0) {
      for (const stack of changedStacks) {
        changedStacks.delete(stack);
        const isInUse = stack.layers.some(({ number, heldBytes, pins }) => number > 1 && heldBytes + pins > 0);
        const needsGuard = isInUse || playedUntilMs.has(stack);
        if (needsGuard === guarded.has(stack)) continue;
        guarded[needsGuard ? 'add' : 'delete'](stack);
        for (const title of stack.layers[0]!.titles) changedTitles.add(title);
      }
      for (const title of changedTitles) {
        changedTitles.delete(title);
        if (this.follow(title, nowMs) === 'freed') hasFreed = true;
      }
    }
    return hasFreed;
  }

  private follow(title: CacheTitle, nowMs: number): 'freed' | undefined {
    const { layer, heldBytes } = title;
    const needsGuard = layer?.number === 1 && heldBytes > 0 && this.guarded.has(layer.stack);
    const visit = this.visits.get(title);
    if (needsGuard && !visit) {
      const guard = { title, isFirst: false, isGuard: true, from: 0, to: 0, nowMs };
      this.visits.set(title, guard);
      title.pins++;
      this.policy.begin(guard);
    }
    if (needsGuard || !visit) return undefined;
    this.visits.delete(title);
    title.pins--;
    visit.nowMs = nowMs;
    this.policy.end(visit);
    return 'freed';
  }
}
