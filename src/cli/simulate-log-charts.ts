import { formatSize } from '../base/units.js';
import type { Chart } from '../dashboard/report.js';
import type { Comparison, Trial } from '../simulation/caching/logs/comparison.js';

const GIB = 2 ** 30;
const HOUR_MS = 3_600_000;

export function chartsOf({ trials, unlimited, recommended }: Comparison): Chart[] {
  const candidates = [...new Set(trials.map(({ candidate }) => candidate))];
  const capacities = [...new Set(trials.map(({ capacityBytes }) => capacityBytes / GIB))];
  const bySize = (title: string, label: string, of: (trial: Trial) => number, limit?: number): Chart => ({
    title,
    x: { label: 'cache, GiB', logarithmic: capacities.at(-1)! > 20 * capacities[0]! },
    y: { label },
    series: [
      ...candidates.map((candidate) => ({
        name: candidate.label,
        points: trials
          .filter((trial) => trial.candidate === candidate)
          .map((trial) => [trial.capacityBytes / GIB, of(trial)] as const),
      })),
      ...(limit === undefined
        ? []
        : [{ name: 'room for everything', dashed: true, points: capacities.map((x) => [x, limit] as const) }]),
    ],
  });
  const overTime = {
    title: `Byte hit ratio over time, with ${formatSize(recommended.capacityBytes)}`,
    x: { label: 'hours' },
    y: { label: 'share of bytes' },
    series: trials
      .filter(({ capacityBytes }) => capacityBytes === recommended.capacityBytes)
      .map(({ candidate, series }) => ({
        name: candidate.label,
        points: series.map(({ atMs, byteHitRatio }) => [(atMs - series[0]!.atMs) / HOUR_MS, byteHitRatio] as const),
      })),
  };
  return [
    bySize('Byte hit ratio', 'share of bytes', (trial) => trial.byteHitRatio, unlimited.byteHitRatio),
    bySize('Origin traffic', 'GiB', (trial) => trial.originBytes / GIB, unlimited.originBytes / GIB),
    bySize('Hit ratio', 'share of requests', (trial) => trial.hitRatio),
    bySize('Partial hit ratio', 'share of requests', (trial) => trial.partialHitRatio),
    bySize('Delayed starts', 'share of viewings', (trial) => trial.delayedStartRatio),
    trials.some((trial) => trial.jitterByteRatio > 0) &&
      bySize('Jitter', 'share of bytes', (trial) => trial.jitterByteRatio),
    trials.some((trial) => trial.costReductionRatio !== trial.byteHitRatio) &&
      bySize('Cost reduction', 'share of cost', (trial) => trial.costReductionRatio),
    bySize('Time to adapt', 'hours', (trial) => trial.adaptMs / HOUR_MS),
    overTime,
  ].filter((chart) => chart !== false);
}
