import type { Resource } from '../admission/admission.js';
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import { HttpError } from './replies.js';

const RETRY_AFTER_SECONDS = 10;
const WARN_EVERY_MS = 10_000;

const REASONS: Record<Resource, string> = {
  disk: 'the disk that holds this title cannot take another viewer',
  network: 'the network link cannot take another viewer',
  memory: 'there is no buffer memory for another viewer',
};
const CROWDED = 'too many viewers wait to start on the disk that holds this title';

export interface Refusal {
  /** `address` is the client's own share of the places. */
  readonly resource: Resource | 'address';
  readonly title: string;
  readonly client: string;
  /** There may be room, but viewers come faster than the disk can start them. */
  readonly isCrowded?: boolean;
}

/** Counts refusals, and logs them without flooding the log. */
export class Refusals {
  readonly counts: Record<Refusal['resource'], number> = { disk: 0, network: 0, memory: 0, address: 0 };
  /** Called at each refusal, while the books still show why. */
  onRefusal: ((refusal: Refusal) => void) | undefined;
  private warnedAtMs = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  refuse(resource: Resource, titlePath: string, address: string, isCrowded = false): HttpError {
    const reason = isCrowded ? CROWDED : REASONS[resource];
    const message = `refused ${titlePath} to ${address}: ${reason} (${++this.counts[resource]} so far)`;
    if (this.clock.now() - this.warnedAtMs < WARN_EVERY_MS) {
      this.log.debug(message);
    } else {
      this.warnedAtMs = this.clock.now();
      this.log.warn(message);
    }
    this.onRefusal?.({ resource, title: titlePath, client: address, isCrowded });
    return new HttpError(503, reason, { 'Retry-After': RETRY_AFTER_SECONDS }, { resource });
  }

  /** There is room, but not for this client. The door logs it, as it does every 429. */
  limit(titlePath: string, address: string): HttpError {
    this.counts.address++;
    this.onRefusal?.({ resource: 'address', title: titlePath, client: address });
    return new HttpError(429, 'this address has its share of the viewers', { 'Retry-After': RETRY_AFTER_SECONDS });
  }
}
