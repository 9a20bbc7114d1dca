import { RecentMap } from '../base/recent-map.js';

const TITLES_MAX = 50_000;

export interface HeatRule {
  readonly viewings: number;
  readonly withinMs: number;
}

export const DEFAULT_HEAT_RULE: HeatRule = { viewings: 4, withinMs: 3_600_000 };

/** Tells which titles are asked of this host so often that it should have a copy of its own. */
export class Heat {
  /** When the latest viewings began, oldest first. */
  private readonly timesMs = new RecentMap<string, number[]>(TITLES_MAX);

  constructor(public rule: HeatRule) {}

  note(key: string, nowMs: number): void {
    this.timesMs.set(key, [...(this.timesMs.get(key) ?? []), nowMs].slice(-this.rule.viewings));
  }

  isHot(key: string, nowMs: number): boolean {
    const { viewings, withinMs } = this.rule;
    return nowMs - (this.timesMs.get(key)?.at(-viewings) ?? -Infinity) <= withinMs;
  }
}
