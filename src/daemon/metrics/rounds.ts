import type { Histogram } from 'prom-client';
import type { DiskScheduler } from '../../scheduler/disk-scheduler.js';
import { ROUND_BOUNDS_MS } from '../../scheduler/round-times.js';

const NAME = 'rondo_disk_round_seconds';

/** The scheduler keeps the buckets. prom-client's Histogram cannot be given counts, but its registry needs only `get`. */
export function roundHistogram(disks: readonly DiskScheduler[]): Histogram {
  const values = disks.flatMap(({ id: disk, meter: { roundTimes } }) => {
    let upToHere = 0;
    const buckets = roundTimes.counts.map((count, index) => {
      const boundMs = ROUND_BOUNDS_MS[index];
      const labels = { disk, le: boundMs === undefined ? '+Inf' : boundMs / 1000 };
      return { metricName: `${NAME}_bucket`, labels, value: (upToHere += count) };
    });
    return [
      ...buckets,
      { metricName: `${NAME}_sum`, labels: { disk }, value: roundTimes.totalMs / 1000 },
      { metricName: `${NAME}_count`, labels: { disk }, value: roundTimes.count },
    ];
  });
  const metric = { name: NAME, help: "The disk time that a round's reads took.", type: 'histogram', values };
  return { name: NAME, get: () => metric } as unknown as Histogram;
}
