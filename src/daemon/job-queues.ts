import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { JobKinds, JobQueue } from '../jobs/job-queue.js';
import { LocalQueue } from '../jobs/local-queue.js';
import { stateFolderOf } from './config-file.js';
import type { Config } from './config-schema.js';

export type QueueMaker = (kinds: JobKinds) => JobQueue;

/** Bull is loaded only for a host that has Redis. */
export async function queueMakerOf(config: Config, clock: Clock, log: Log): Promise<QueueMaker> {
  const { redis: redisUrl } = config.cluster;
  if (redisUrl === undefined) return (kinds) => new LocalQueue({ kinds, clock, log });
  const { BullQueue } = await import('../jobs/bull-queue.js');
  // Jobs name this daemon's own disks and files, so no other that shares the Redis may take them.
  const name = `${hostname()}-${createHash('sha256')
    .update(resolve(stateFolderOf(config)))
    .digest('hex')
    .slice(0, 12)}`;
  return (kinds) => new BullQueue({ kinds, clock, log, redisUrl, name });
}
