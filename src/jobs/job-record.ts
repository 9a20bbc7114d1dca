import type { RefusalKind } from '../base/refused-change.js';
import type { Job, JobPayload, JobState } from './job-queue.js';

/** A job as its queue holds it. Everyone else sees it as a read-only Job. */
export class JobRecord implements Job {
  state: JobState = 'waiting';
  progress = 0;
  attempts = 0;
  error: string | undefined;
  refusal: RefusalKind | undefined;
  result: JobPayload | undefined;
  /** Whether it may start once its kind has room. */
  isReleased = false;
  markEnded!: () => void;
  readonly ended = new Promise<void>((resolve) => (this.markEnded = resolve));

  constructor(
    readonly id: string,
    readonly kind: string,
    readonly key: string,
    readonly payload: JobPayload,
    /** Within a kind, the lowest starts first. */
    readonly order: number,
  ) {}
}

export function isFinished({ state }: Pick<Job, 'state'>): boolean {
  return state === 'done' || state === 'failed';
}
