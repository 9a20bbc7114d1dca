import { Readable } from 'node:stream';
import { sleep, type Clock } from '../../base/clock.js';
import type { Entry } from './entry.js';
import { rangeHeader, statusError, type Delivery } from '../fetching/origin-range.js';
import { describeAnswer } from '../origin/description.js';
import { freshnessOf, type Freshness } from '../origin/freshness.js';
import { UpstreamError, type Answer, type Upstream } from '../origin/upstream.js';
import { START_PATIENCE_MS } from '../fetching/setbacks.js';

/** A body with no stated length is read this far, or for this long, in the hope that it ends. */
const UNSIZED = { bytesMax: 4 << 20, msMax: 1000 };
const RETRY_MS = 100;

export interface Inquiry {
  readonly target: string;
  readonly via: string | undefined;
  /** What the first viewer wants. */
  readonly offset: number;
  readonly segmentBytes: number;
  /** The stale version, if there is one. */
  readonly known: Entry | undefined;
  readonly fallbackMs: number;
  /** Of a body that came without a length and was relayed to its end. */
  readonly lengthOf: (validator: string) => number | undefined;
  readonly signal: AbortSignal;
}

export type Finding =
  | { readonly kind: 'unchanged'; readonly freshness: Freshness | undefined }
  | { readonly kind: 'new'; readonly freshness: Freshness; readonly delivery: Delivery; readonly sizeBytes: number }
  /** Each viewer must ask for it alone: it may not be kept, or the origin has turned this question down. */
  | { readonly kind: 'unshared' | 'denied' }
  | { readonly kind: 'absent' };

/** Asks the origin what an object is now, with no viewer's credentials. It tries twice, and rejects with UpstreamError. */
export async function inquire(upstream: Upstream, clock: Clock, inquiry: Inquiry): Promise<Finding> {
  const { known, segmentBytes } = inquiry;
  const first = inquiry.offset - (inquiry.offset % segmentBytes);
  const isAtHand = known && known.title.segments > 1 && known.stored.has(Math.floor(first / known.title.segmentBytes));
  const range = known && !known.canRefetch ? undefined : rangeHeader(first, first + (isAtHand ? 1 : segmentBytes));
  try {
    return await ask(upstream, clock, inquiry, range);
  } catch (error) {
    const mayPass = error instanceof UpstreamError && (error.kind === 'down' || error.kind === 'busy');
    if (!mayPass || error.retryAfterMs > START_PATIENCE_MS) throw error;
    await sleep(clock, error.retryAfterMs + RETRY_MS);
    return ask(upstream, clock, inquiry, range);
  }
}

async function ask(upstream: Upstream, clock: Clock, inquiry: Inquiry, range: string | undefined): Promise<Finding> {
  const { target: key, via, known, signal, segmentBytes } = inquiry;
  const headers = { ...(range !== undefined && { range }), ...(via !== undefined && { via }), ...conditionOf(known) };
  const answer = await upstream.ask({ key, method: 'GET', headers, signal });
  let finding: Finding | 'ask for all' | undefined;
  try {
    finding = await judge(answer, clock, inquiry, range !== undefined);
  } finally {
    if (typeof finding !== 'object' || finding.kind !== 'new') answer.discard();
  }
  if (finding !== 'ask for all') return finding;
  const isPastEnd = answer.status === 416 && !range!.startsWith('bytes=0-');
  return ask(upstream, clock, inquiry, isPastEnd ? rangeHeader(0, segmentBytes) : undefined);
}

function conditionOf(known: Entry | undefined): Record<string, string> {
  const { validator, etag } = known?.notes ?? {};
  if (validator === undefined) return {};
  return etag === undefined ? { 'if-modified-since': validator } : { 'if-none-match': etag };
}

async function judge(answer: Answer, clock: Clock, inquiry: Inquiry, askedRange: boolean) {
  const { status, headers } = answer;
  const { known, fallbackMs } = inquiry;
  if (status === 404 || status === 410) return { kind: 'absent' } as const;
  if (status === 416 && askedRange) return 'ask for all';
  if (status >= 500) throw statusError(status);
  if (status >= 400) return { kind: 'denied' } as const;
  const nowMs = Date.now();
  const freshness = freshnessOf(headers, { nowMs, fallbackMs });
  if (status === 304 && known?.canRefetch && freshness.isShared) {
    const restates = headers['cache-control'] !== undefined || headers.expires !== undefined;
    return { kind: 'unchanged', freshness: restates ? freshness : undefined } as const;
  }
  if ((status !== 200 && status !== 206) || !freshness.isShared) return { kind: 'unshared' } as const;
  const description = describeAnswer(answer, nowMs);
  const { validator, from, to, isRanged, isFramed, isEncoded } = description;
  if (isEncoded) return { kind: 'unshared' } as const;
  if (known?.isDescribedBy(description)) return { kind: 'unchanged', freshness } as const;
  if (validator === undefined && isRanged && (from > 0 || to !== description.sizeBytes)) {
    if (askedRange) return 'ask for all';
    throw new UpstreamError('the origin sent a range that was not asked for', 'refused');
  }
  const sizeBytes = description.sizeBytes ?? (validator === undefined ? undefined : inquiry.lengthOf(validator));
  if (sizeBytes !== undefined) return { kind: 'new', freshness, delivery: { answer, description }, sizeBytes } as const;
  // A body that ends with its connection may have been cut short, and nothing would show it.
  const bytes = isFramed && !isRanged ? await shortBodyOf(answer, clock) : undefined;
  if (!bytes) return { kind: 'unshared' } as const;
  const delivery = { answer: { ...answer, body: Readable.from([bytes]), discard() {} }, description };
  return { kind: 'new', freshness, delivery, sizeBytes: bytes.length } as const;
}

async function shortBodyOf(answer: Answer, clock: Clock): Promise<Uint8Array | undefined> {
  const endMs = clock.now() + UNSIZED.msMax;
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of answer.body) {
    chunks.push(chunk);
    bytes += chunk.length;
    if (bytes > UNSIZED.bytesMax || clock.now() > endMs) return undefined;
  }
  return Buffer.concat(chunks);
}
