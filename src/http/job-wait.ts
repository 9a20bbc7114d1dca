import type { Job } from '../jobs/job-queue.js';

/** A job may be polled for days, and each callback on `ended` would be kept until then, so they share one. */
const waitersByJob = new WeakMap<Job, Set<() => void> | 'ended'>();

/** Resolves when the job has ended, or after `limitMs`. */
export function endOf(job: Job, limitMs: number): Promise<void> {
  const known = waitersByJob.get(job);
  if (known === 'ended') return Promise.resolve();
  const waiters = known ?? new Set();
  if (!known) {
    waitersByJob.set(job, waiters);
    void job.ended.then(() => {
      waitersByJob.set(job, 'ended');
      for (const wake of waiters) wake();
    });
  }
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      waiters.delete(wake);
      resolve();
    };
    const timer = setTimeout(wake, limitMs).unref();
    waiters.add(wake);
  });
}
