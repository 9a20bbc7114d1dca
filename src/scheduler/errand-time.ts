import type { Rules } from '../admission/rules.js';
import type { DiskModel } from '../disk/model.js';
import type { ErrandKind } from './errands.js';

/** A disk that is behind gives prompt errands the reserve for starts, or this share of its time if that is more. */
const PROMPT_SHARE_MIN = 0.01;

/** The disk time that errands may take while streams want it too. */
export class ErrandTime {
  private budgetMs = 0;
  private earnedAtMs = 0;
  private jobTurnAtMs = 0;

  constructor(private readonly rules: Rules) {}

  get allowsPrompt(): boolean {
    return this.budgetMs > 0;
  }

  /** Whether background work gets a turn, whatever else there is to do. */
  allowsJob(nowMs: number): boolean {
    return this.rules.jobShare > 0 && this.jobTurnAtMs <= nowMs;
  }

  /** A round has been planned, and leaves this laxity. Without any, the reserve pays off debts and buys one more errand. */
  earn(laxityMs: number, nowMs: number): void {
    const { reserve, roundMs } = this.rules;
    const earnedMs = Math.max(PROMPT_SHARE_MIN, reserve) * (nowMs - this.earnedAtMs);
    this.budgetMs =
      laxityMs > 0 ? Math.min(laxityMs, roundMs / 2) : Math.min(Number.MIN_VALUE, this.budgetMs + earnedMs);
    this.earnedAtMs = nowMs;
  }

  /** It may have waited behind a read, which is no cost of its own. */
  spend(kind: ErrandKind, beganAtMs: number, tookMs: number, { sweepMs, positionMs }: DiskModel): void {
    const { roundMs, jobShare } = this.rules;
    if (kind === 'prompt' || kind === 'glance') this.budgetMs -= Math.min(tookMs, sweepMs + positionMs + 1);
    else if (kind !== 'alone') this.jobTurnAtMs = beganAtMs + Math.min(tookMs, roundMs) / jobShare;
  }
}
