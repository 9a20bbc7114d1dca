import type { Job } from '../jobs/job-queue.js';

export type JobJson = ReturnType<typeof jobJsonOf>;

export function jobJsonOf({ id, kind, key, state, progress, attempts, error, result }: Job) {
  return { id, kind, key, state, progress, attempts, error: error ?? null, result: result ?? null };
}
