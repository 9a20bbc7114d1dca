// Highest Popularity First (Balafoutis et al., section 4.3): the best contents for a cache that never changes them. It is
// a yardstick, since it must know the popularity in advance. The paper gives it the probabilities, and ranks whole
// titles. Here it counts the workload's own requests, by segment and weighted by cost, so that it also fits viewers who
// leave early, and logs. Like any policy, it can keep a segment only once a viewer has been sent it.
import { Runs } from '../../base/runs.js';
import type { PolicyFactory } from '../../cache/policy.js';
import { keepWhatFits } from '../../cache/policies/shared/segments.js';
import { CacheTitle } from '../../cache/space.js';
import type { Workload } from './workload.js';

export const STATIC_OPTIMUM = 'static-optimum';

/** Segments that were all requested equally often. */
interface Piece {
  readonly title: CacheTitle;
  readonly from: number;
  readonly to: number;
  readonly worth: number;
}

export function staticOptimum(workload: Workload): PolicyFactory {
  const pieces = piecesOf(workload).sort((a, b) => b.worth - a.worth);
  const nothing = () => undefined;
  return (space) => {
    const chosen = choose(pieces, space.capacityBytes);
    return {
      pass({ title }, from, to) {
        for (const [start, end] of chosen.get(title.key)?.list(from, to) ?? []) keepWhatFits(space, title, start, end);
      },
      memoOf: () => [],
      ...{ begin: nothing, end: nothing, adopt: nothing, lost: nothing, forget: nothing, makeRoom: nothing },
    };
  };
}

function piecesOf(workload: Workload): Piece[] {
  // By title and segment, how many more requests cover it than cover the one before.
  const steps = workload.titles.map(() => new Map<number, number>());
  workload.forEach((_atMs, index, from, to) => {
    const { segmentBytes } = workload.titles[index]!;
    const [first, end, step] = [Math.floor(from / segmentBytes), Math.ceil(to / segmentBytes), steps[index]!];
    step.set(first, (step.get(first) ?? 0) + 1).set(end, (step.get(end) ?? 0) - 1);
  });
  return workload.titles.flatMap((facts, index) => {
    const title = new CacheTitle(facts);
    const bounds = [...steps[index]!].sort(([a], [b]) => a - b);
    let requests = 0;
    return bounds.slice(0, -1).map(([from, step], at) => {
      requests += step;
      return { title, from, to: bounds[at + 1]![0], worth: requests * (facts.cost ?? 1) };
    });
  });
}

function choose(pieces: readonly Piece[], capacityBytes: number): Map<string, Runs> {
  const chosen = new Map<string, Runs>();
  let leftBytes = capacityBytes;
  for (const { title, from, to } of pieces) {
    const end = title.bytesIn(from, to) <= leftBytes ? to : from + Math.floor(leftBytes / title.segmentBytes);
    if (end === from) continue;
    if (!chosen.has(title.key)) chosen.set(title.key, new Runs());
    chosen.get(title.key)!.add(from, end);
    leftBytes -= title.bytesIn(from, end);
  }
  return chosen;
}
