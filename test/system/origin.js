import { sleep } from '../../dist/base/clock.js';
import { UpstreamError } from '../../dist/cache/origin/upstream.js';

export const ORIGIN_FAULTS = ['down', 'errs', 'busy', 'stalls', 'cuts', 'crawls', 'ignores ranges'];
export const ORIGIN_TIMEOUT_MS = 4000;
const LATENCY_MS = 20;
const CHUNK_BYTES = 50_000;
const BYTES_PER_MS = { usual: 4000, crawling: 40 };

/** The Upstream that holds the titles which were not added. */
export class Origin {
  fault = undefined;
  /** The answers that have been neither read to their end nor discarded. */
  open = new Set();

  constructor(titles, random) {
    Object.assign(this, { titles, random });
  }

  /** `clock` is that of the daemon which asks. */
  async ask({ key, headers, signal }, clock) {
    await sleep(clock, LATENCY_MS);
    signal.throwIfAborted();
    const { fault } = this;
    if (fault === 'down') throw new UpstreamError('the origin is down', 'down');
    if (fault === 'busy') throw new UpstreamError('the origin is busy', 'busy', 3000);
    const { versions, sizeBytes } = this.titles.find(({ path }) => path === key);
    const etag = `"${versions.length}"`;
    const known = { etag, 'cache-control': 'max-age=30', 'content-type': 'video/mp4' };
    const answer = (status, more, bytes = Buffer.alloc(0)) => {
      const result = { status, headers: { ...known, ...more }, discard: () => void this.open.delete(result) };
      result.body = this.pour(result, bytes, signal, clock);
      this.open.add(result);
      signal.addEventListener('abort', result.discard);
      return result;
    };
    if (fault === 'errs') return answer(500);
    if (headers['if-none-match'] === etag) return answer(304);
    const range = /(\d+)-(\d+)/.exec(headers.range ?? '');
    if (!range || fault === 'ignores ranges' || (headers['if-range'] ?? etag) !== etag)
      return answer(200, { 'content-length': String(sizeBytes) }, versions.at(-1));
    const [from, to] = [Number(range[1]), Math.min(sizeBytes, Number(range[2]) + 1)];
    return answer(206, { 'content-range': `bytes ${from}-${to - 1}/${sizeBytes}` }, versions.at(-1).subarray(from, to));
  }

  async *pour(answer, bytes, signal, clock) {
    try {
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
        const { fault } = this;
        const chunkMs = CHUNK_BYTES / BYTES_PER_MS[fault === 'crawls' ? 'crawling' : 'usual'];
        await sleep(clock, fault === 'stalls' ? ORIGIN_TIMEOUT_MS : chunkMs);
        signal.throwIfAborted();
        if (fault === 'stalls') throw new UpstreamError('the origin has stalled', 'stalled');
        if (!this.open.has(answer) || fault === 'down' || (fault === 'cuts' && this.random() < 0.2))
          throw new UpstreamError('the body was cut short', 'down');
        yield bytes.subarray(at, at + CHUNK_BYTES);
      }
    } finally {
      answer.discard();
    }
  }
}
