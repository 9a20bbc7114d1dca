/** What the daemon and the process that holds its index say to each other. */

/** Raise it when a stored value changes its layout, or when surveys improve enough to be worth doing again. */
export const INDEX_FORMAT = 1;

/** Exit statuses of the index process. */
export const EXIT_DAMAGED = 20;
export const EXIT_OTHER_FORMAT = 21;

export type IndexQuestion =
  | { readonly kind: 'get'; readonly key: string }
  | { readonly kind: 'slice'; readonly after: string; readonly before: string; readonly limit: number }
  | { readonly kind: 'write'; readonly changes: ReadonlyMap<string, Uint8Array | string | undefined> };

export interface IndexAnswer {
  /** For `get`. */
  readonly value?: Uint8Array;
  /** For `slice`: the values as text, in key order, and the key of the last. */
  readonly texts?: readonly string[];
  readonly lastKey?: string;
  /** Why it could not be done, where that is no fault of the index: a full disk, say. */
  readonly failure?: string;
}

export interface Numbered<T> {
  readonly id: number;
  readonly body: T;
}
