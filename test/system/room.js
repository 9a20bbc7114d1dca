import { Admission } from '../../dist/admission/admission.js';
import { Load } from '../../dist/admission/load.js';
import { MODEL } from './host.js';

/** By timeline, and then by striping width. */
const loads = new WeakMap();

function loadOf({ playable: { timeline } }, width, rules) {
  if (!loads.has(timeline)) loads.set(timeline, []);
  return (loads.get(timeline)[width] ??= Load.ofTitle(timeline, rules, 1 / width));
}

/**
 * Whether a viewing would pass the admission test on a group of disks that were as slow as `slowdownOf` says, once the
 * viewings `without` had left. It works on a copy of the daemon's books.
 */
export function wouldFit(viewing, group, slowdownOf, without = []) {
  const { rules, budget, keptBytes, disks: booked } = group[0].admission;
  const admission = Object.assign(new Admission(rules, budget), { keptBytes });
  const copies = new Map();
  for (const ledger of booked) {
    const disk = group.find((each) => each.ledger === ledger);
    const copy = admission.addDisk({ model: disk ? slowed(slowdownOf(disk)) : ledger.model });
    Object.assign(copy, { rules: ledger.rules, horizonRounds: ledger.horizonRounds });
    copy.load.add(ledger.load);
    copy.riders.add(ledger.riders);
    copies.set(ledger, copy);
  }
  const claimOf = (who, disks) => ({
    disks: disks.map(({ ledger }) => copies.get(ledger)),
    perDisk: loadOf(who, disks.length, rules),
  });
  for (const other of without) admission.release(claimOf(other, other.seating.group));
  return admission.hasRoomFor(claimOf(viewing, group), 1);
}

function slowed(slowdown) {
  const { bytesPerSecond, sweepMs, positionMs } = MODEL;
  return { bytesPerSecond: bytesPerSecond / slowdown, sweepMs: sweepMs * slowdown, positionMs: positionMs * slowdown };
}
