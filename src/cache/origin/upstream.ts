import type { IncomingHttpHeaders } from 'node:http';

/** Where bytes that the cache lacks come from. */
export interface Upstream {
  /**
   * Resolves with the final answer, whatever its status, after any redirects. Rejects with UpstreamError if there is none,
   * and with the signal's reason once that aborts.
   */
  ask(question: Question): Promise<Answer>;
  stop(): Promise<void>;
}

export interface Question {
  /** The path and query under the origin's URL, percent-encoded, with no slash in front. */
  readonly key: string;
  readonly method: 'GET' | 'HEAD';
  /** In lower case, such as `range` and `if-none-match`. */
  readonly headers: Readonly<Record<string, string>>;
  /** Also ends the body. */
  readonly signal: AbortSignal;
}

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Throws UpstreamError if it is cut short or stalls. Time in which the reader takes nothing is no stall. */
  readonly body: AsyncIterable<Uint8Array>;
  /** Gives up what is left of the body. Call it unless the body has been read to its end. */
  discard(): void;
}

export class UpstreamError extends Error {
  constructor(
    message: string,
    /** `busy`: it has asked to be left alone. `refused`: it redirects to where Rondo may not go, or makes no sense. */
    readonly kind: 'down' | 'stalled' | 'busy' | 'refused',
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}
