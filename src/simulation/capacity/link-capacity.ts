import { Admission } from '../../admission/admission.js';
import { lastThatHolds } from '../../admission/horizon.js';
import { Load } from '../../admission/load.js';
import type { Rules } from '../../admission/rules.js';
import { paceOf, type Playable } from '../../scheduler/reservation.js';

/** With no disks nothing is buffered, and this only bounds the search for a count. */
const NO_MEMORY_LIMIT = { memoryBytes: 2 ** 30, pageBytes: 1 };
/** The link that an audience needs is found in steps of 1%, from 1 kB/s up to petabytes. */
const RATES = { leastBytesPerSecond: 1000, step: 1.01, steps: 3000 };

export interface LinkCapacity {
  readonly streams: number;
  readonly neededBytesPerSecond: number;
}

/** What the host's one link carries of titles that are watched in these shares, and the link that `viewers` need. */
export function linkCapacity(
  titles: readonly Playable[],
  shares: readonly number[],
  rules: Rules,
  linkBytesPerSecond: number,
  viewers: number,
): LinkCapacity {
  const viewer = new Load(rules);
  titles.forEach((title, i) => viewer.add(Load.ofTitle(title.timeline, rules, paceOf(title)), shares[i]));
  const claim = { disks: [], whole: viewer, perDisk: viewer };
  const admissionAt = (rate: number) => new Admission(rules, { ...NO_MEMORY_LIMIT, linkBytesPerSecond: rate });
  const rateAt = (step: number) => RATES.leastBytesPerSecond * RATES.step ** step;
  const tooSlow = lastThatHolds(
    0,
    RATES.steps,
    (step) => admissionAt(rateAt(step)).admit(claim, viewers) !== undefined,
  );
  return { streams: admissionAt(linkBytesPerSecond).roomFor(claim), neededBytesPerSecond: rateAt(tooSlow + 1) };
}
