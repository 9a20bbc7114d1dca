import type { ServerResponse } from 'node:http';
import { Histogram, Registry } from 'prom-client';
import { reply } from '../http/replies.js';
import type { StatusParts } from './status.js';

export class Metrics {
  private readonly registry = new Registry();
  private readonly startDelay = new Histogram({
    name: 'rondo_start_delay_seconds',
    help: 'From a request to its first byte, for admitted viewers.',
    labelNames: ['kind'],
    registers: [this.registry],
  });

  constructor(readonly parts: StatusParts & { readonly isReady: () => boolean }) {}

  started(delayMs: number, isFirst: boolean): void {
    this.startDelay.observe({ kind: isFirst ? 'start' : 'jump' }, delayMs / 1000);
  }

  async reply(response: ServerResponse): Promise<void> {
    reply(response, 200, 'text/plain; version=0.0.4', await this.registry.metrics());
  }
}
