import type { ServerResponse } from 'node:http';

/** What is known of a response that carries a title's bytes. */
export interface Exchange {
  readonly sizeBytes: number;
  readonly offset: number;
  /** It begins a viewing. */
  isFirst: boolean;
  /** The title's mean rate, or 0 if it is not played. */
  bytesPerSecond: number;
}

export const exchanges = new WeakMap<ServerResponse, Exchange>();
