/**
 * The disk time that one viewer's jumps may take ahead of other work. It covers a burst of them, and comes back at the
 * viewer's own share of the disk, so a client that never stops jumping gets its title's rate and then spare time.
 */
export class JumpCredit {
  /** The viewer has had a first read, and is no newcomer any more. */
  isUsed = false;
  private spentMs = 0;
  private countedAtMs = 0;

  constructor(
    private readonly burstMs: number,
    private readonly diskShare: number,
  ) {}

  isLeft(nowMs: number): boolean {
    return this.shareSpent(nowMs) < 1;
  }

  shareSpent(nowMs: number): number {
    return this.owedMs(nowMs) / this.burstMs;
  }

  /** A jump with no credit left was served from spare time, and costs nothing. */
  spend(diskMs: number, nowMs: number): void {
    this.isUsed = true;
    if (!this.isLeft(nowMs)) return;
    this.spentMs = this.owedMs(nowMs) + diskMs;
    this.countedAtMs = nowMs;
  }

  private owedMs(nowMs: number): number {
    return Math.max(0, this.spentMs - (nowMs - this.countedAtMs) * this.diskShare);
  }
}
