import type { Clock } from '../../base/clock.js';
import type { Runs } from '../../base/runs.js';
import type { DiskFile } from '../../disk/disk.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import { allOpen } from '../array/stripe-files.js';
import { allEnded, answerWithin, unlessAborted } from '../array/waiting.js';
import { succeeds } from './cache-disk.js';
import { hasExcess, type CachedStripe } from './cached-stripe.js';

/** The longest that a write holds its bytes while a disk that may be full is still being scanned. */
const SCAN_WAIT_MS = 5000;
/** Some file systems add this much to any file, so less is not worth giving up segments for. */
const UNPUNCHED_SHARE_MAX = 1 / 32;

/** What is done to all the stripes of a file together. The caller makes one change at a time. */
export class StripeSet {
  constructor(
    readonly stripes: readonly CachedStripe[],
    /** Everything from this segment on is about to be freed, as no hole can be punched. */
    private readonly onCut: (from: number) => void,
  ) {}

  each<T>(work: (stripe: CachedStripe, index: number) => Promise<T>): Promise<T[]> {
    return allEnded(this.stripes.map(work));
  }

  /** Runs `write` once the segments count on every disk. `freed` is by stripe: waiting for a later drop could deadlock. */
  async claim(
    segments: Runs,
    freed: readonly Promise<void>[],
    clock: Clock,
    write: () => Promise<void>,
  ): Promise<void> {
    const needs = this.stripes.map(({ layout }) => layout.bytesOf(segments));
    const refusal = () => this.stripes.map(({ disk }, index) => disk.refusal(needs[index]!)).find(Boolean);
    if (refusal()) {
      const sought = this.each(async ({ disk }, index) => {
        const scanned = () => succeeds(answerWithin(clock, SCAN_WAIT_MS, 'the scan', disk.scanned));
        await disk.seekRoom(needs[index]!, freed[index], scanned);
        // The last measurement may be from before something else made room.
        if (disk.member.freeBytes < needs[index]!) await disk.isMounted();
      });
      // Once a disk is out, the stripes that are deleted for room may be these, which wait for this write.
      await this.stripes.reduce((work, { disk }) => unlessAborted(work, disk.volume.signal), sought);
    }
    const error = refusal();
    if (error) throw error;
    this.stripes.forEach((stripe, index) => {
      for (const run of segments.list()) stripe.hold(...run);
      stripe.disk.unwrittenBytes += needs[index]!;
    });
    try {
      await write();
    } finally {
      this.stripes.forEach(({ disk }, index) => (disk.unwrittenBytes -= needs[index]!));
    }
  }

  open(urgency: Urgency, onError: (stripe: number, error: Error) => void): Promise<DiskFile[]> {
    return allOpen(
      this.stripes.map((stripe, index) =>
        stripe.open(urgency).catch((error: unknown) => {
          onError(index, error as Error);
          throw error;
        }),
      ),
    );
  }

  async free(from: number, to: number): Promise<void> {
    const refusedFrom = await this.each(async (stripe) => {
      const runs = stripe.held.list(from, to);
      if (runs.length === 0) return Infinity;
      if (!stripe.isMade) {
        if (await stripe.delete()) return Infinity;
        throw new Error(`cannot delete ${stripe.name}`);
      }
      return (await stripe.punch(runs[0]![0], runs.at(-1)![1])) ? Infinity : runs[0]![0];
    });
    await this.cut(Math.min(...refusedFrom));
  }

  /** Frees whatever a crash has left beside the segments that are good on every stripe. */
  async tidy(good: Runs): Promise<void> {
    const cutsFrom = await this.each(async (stripe) => {
      await stripe.cut(good.end);
      for (let from = good.gapFrom(0); from < good.end; from = good.gapFrom(good.nextFrom(from))) {
        if (await stripe.punch(from, good.nextFrom(from))) continue;
        const leaks =
          stripe.held.size > good.size || hasExcess(stripe, await stripe.allocatedBytes(), UNPUNCHED_SHARE_MAX);
        return leaks ? from : Infinity;
      }
      return Infinity;
    });
    await this.cut(Math.min(...cutsFrom));
  }

  private async cut(from: number): Promise<void> {
    if (from === Infinity) return;
    this.onCut(from);
    await this.each(async (stripe) => (stripe.isMade ? stripe.cut(from) : undefined));
  }
}
