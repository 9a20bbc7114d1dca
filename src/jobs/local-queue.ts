import type { JobRecord } from './job-record.js';
import { JobRunner } from './job-runner.js';

/** Jobs in this process's memory. Those that have not ended are forgotten when it does. */
export class LocalQueue extends JobRunner {
  protected dispatch(job: JobRecord): void {
    this.release(job);
  }
}
