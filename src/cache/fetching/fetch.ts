import type { Clock } from '../../base/clock.js';
import { FileChangedError } from '../../disk/disk.js';
import type { Entry } from '../titles/entry.js';
import type { Delivery } from './origin-range.js';
import { UpstreamError } from '../origin/upstream.js';

/** The bandwidth is measured over about this much at a time. Less than a quarter of it says little. */
const SAMPLE_BYTES = 1 << 18;
const SAMPLE_MS_MIN = 100;

export type Verdict = 'take' | 'skip' | 'stop';

export interface FetchHost {
  readonly entry: Entry;
  /** Resolves once a segment has somewhere to go, or with `skip` or `stop`. */
  prepare(fetch: Fetch, index: number): Promise<Verdict>;
  /** Bytes within one segment. Those that it has already are ignored. */
  put(index: number, offset: number, bytes: Uint8Array): void;
  measured(bytesPerSecond: number): void;
}

/** One answer of the origin's, poured into segments at the pace at which they are wanted. */
export class Fetch {
  /** The next byte that it will put. It passes over whatever the origin sends before that. */
  cursor: number;
  private readonly aborting = new AbortController();
  private sample = { bytes: 0, sinceMs: 0 };

  constructor(
    private readonly host: FetchHost,
    private readonly clock: Clock,
    from: number,
    public end: number,
  ) {
    this.cursor = from;
  }

  get index(): number {
    return Math.floor(this.cursor / this.host.entry.title.segmentBytes);
  }

  get isAborted(): boolean {
    return this.aborting.signal.aborted;
  }

  abort(): void {
    this.aborting.abort();
  }

  /** Rejects with UpstreamError or FileChangedError, unless it was aborted. */
  async run(ask: (signal: AbortSignal) => Promise<Delivery>): Promise<void> {
    const { signal } = this.aborting;
    this.sample.sinceMs = this.clock.now();
    try {
      const delivery = await ask(signal);
      const discard = () => delivery.answer.discard();
      signal.addEventListener('abort', discard);
      try {
        if (!signal.aborted) await this.pour(delivery);
      } finally {
        discard();
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  private async pour({ answer, description }: Delivery): Promise<void> {
    const { host, clock } = this;
    const { title, notes, takesRanges } = host.entry;
    const { segmentBytes, sizeBytes } = title;
    const bodyEnd = description.to ?? sizeBytes;
    // What an origin that ignores ranges has begun to send is kept open, since asking again would start at the top.
    this.end = takesRanges ? Math.min(this.end, bodyEnd) : bodyEnd;
    let offset = description.from;
    let prepared = { index: -1, takes: false };
    for await (const chunk of answer.body) {
      const chunkEnd = offset + chunk.length;
      if (chunkEnd > bodyEnd) throw new FileChangedError(notes.path);
      this.sample.bytes += chunk.length;
      while (this.cursor < Math.min(chunkEnd, this.end)) {
        const { index } = this;
        if (index !== prepared.index) {
          const askedAtMs = clock.now();
          const verdict = await host.prepare(this, index);
          if (verdict === 'stop' || this.isAborted) return this.abort();
          this.sample.sinceMs += clock.now() - askedAtMs;
          prepared = { index, takes: verdict === 'take' };
        }
        const from = this.cursor;
        this.cursor = Math.min(chunkEnd, this.end, (index + 1) * segmentBytes);
        if (prepared.takes) host.put(index, from, chunk.subarray(from - offset, this.cursor - offset));
      }
      offset = chunkEnd;
      if (this.sample.bytes >= SAMPLE_BYTES && clock.now() - this.sample.sinceMs >= SAMPLE_MS_MIN) this.measure();
      // A body that is read to its end leaves its connection for the next request.
      if (this.cursor >= this.end && offset < bodyEnd) break;
    }
    if (this.sample.bytes >= SAMPLE_BYTES / 4) this.measure();
    if (this.cursor < this.end) throw new UpstreamError('the origin sent less than it should have', 'down');
  }

  private measure(): void {
    const nowMs = this.clock.now();
    this.host.measured((1000 * this.sample.bytes) / Math.max(1, nowMs - this.sample.sinceMs));
    this.sample = { bytes: 0, sinceMs: nowMs };
  }
}
