export type RefusalKind = 'invalid' | 'unknown' | 'conflict' | 'unreadable' | 'no-space';

/** A change that cannot be made as it was asked for. The message says why, and what to do. */
export class RefusedChange extends Error {
  constructor(
    readonly kind: RefusalKind,
    message: string,
  ) {
    super(message);
  }
}
