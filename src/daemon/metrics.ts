import type { ServerResponse } from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { reply } from '../http/replies.js';
import { arrayFamilies } from './metrics/array.js';
import { cacheFamilies } from './metrics/cache.js';
import { clusterFamilies } from './metrics/cluster.js';
import { diskFamilies } from './metrics/disks.js';
import type { Family } from './metrics/family.js';
import { hostFamilies } from './metrics/host.js';
import { roundHistogram } from './metrics/rounds.js';
import { rtspFamilies } from './metrics/rtsp.js';
import { viewerFamilies } from './metrics/viewers.js';
import type { StatusParts, StatusReader } from './status.js';

/** Each turns the status into one group of metrics. */
const GROUPS = [
  hostFamilies,
  viewerFamilies,
  rtspFamilies,
  diskFamilies,
  arrayFamilies,
  cacheFamilies,
  clusterFamilies,
];

/** /metrics. A scrape reads what /api/status does, and so touches no disk. */
export class Metrics {
  private readonly startDelay = new Histogram({
    name: 'rondo_start_delay_seconds',
    help: 'From a request to its first byte, for admitted viewers. A jump is any request after the first.',
    labelNames: ['kind'],
    buckets: [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 2, 5, 10],
    registers: [],
  });
  private admittedMost = 0;

  constructor(
    private readonly parts: StatusParts,
    private readonly status: StatusReader,
    private readonly onStarted: () => void,
  ) {
    for (const kind of ['start', 'jump']) this.startDelay.zero({ kind });
  }

  started(delayMs: number, isFirst: boolean): void {
    this.startDelay.observe({ kind: isFirst ? 'start' : 'jump' }, delayMs / 1000);
    this.onStarted();
  }

  async reply(response: ServerResponse): Promise<void> {
    const status = await this.status.read();
    // An admission is taken back when two connections turn out to be one viewer, and a counter must never fall.
    status.viewers.admitted = this.admittedMost = Math.max(this.admittedMost, status.viewers.admitted);
    const registry = new Registry();
    for (const group of GROUPS) for (const family of group(status, this.parts)) register(family, registry);
    registry.registerMetric(this.startDelay);
    registry.registerMetric(roundHistogram(this.parts.engine.disks));
    reply(response, 200, 'text/plain; version=0.0.4', await registry.metrics());
  }
}

function register({ name, help, samples }: Family, registry: Registry): void {
  if (!samples[0]) return;
  const settings = { name, help, labelNames: Object.keys(samples[0][0]), registers: [registry] };
  const metric = name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
  for (const [labels, value] of samples) metric.inc(labels, value);
}
