import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { printable } from '../../base/text.js';
import { HttpOrigin } from '../../cache/origin/http-origin.js';
import { UpstreamError, type Answer, type Question } from '../../cache/origin/upstream.js';
import { CALL_HEADER, DECLINED, PEER_PREFIX, writeCall, type Call } from './call.js';

/** A host that fails is passed over for the first of these, and twice as long at each further failure. */
const SHUN_MS = { first: 2000, most: 30_000 };
const CONNECTIONS_MAX = 1000;
const JSON_BYTES_MAX = 16_384;

export interface PeerOptions {
  readonly clock: Clock;
  readonly log: Log;
  /** This host's id. */
  readonly from: string;
  readonly timeoutMs: number;
  readonly ca: string | undefined;
  readonly userAgent: string;
}

export type Asking = Omit<Question, 'key'>;

/** This host's way to another. */
export class Peer {
  /** Why it last failed, until it next answers. */
  fault: string | undefined;
  private readonly http: HttpOrigin;
  private shunned = { untilMs: -Infinity, forMs: 0 };

  constructor(
    readonly url: string,
    private readonly key: string,
    private readonly options: PeerOptions,
  ) {
    const limits = { connectionsMax: CONNECTIONS_MAX, redirectsTo: [], headers: {} };
    this.http = new HttpOrigin({ ...options, ...limits, url: url + PEER_PREFIX });
  }

  get isShunned(): boolean {
    return this.options.clock.now() < this.shunned.untilMs;
  }

  /** `declined` and `failed` both mean: ask elsewhere. It rejects only once the signal has aborted. */
  async ask(call: Call, asking: Asking): Promise<Answer | { declined: string } | 'failed'> {
    const headers = { ...asking.headers, [CALL_HEADER]: writeCall(this.options.from, call, this.key) };
    try {
      const answer = await this.http.ask({ ...asking, key: call.verb, headers });
      const { status } = answer;
      if (status === 403 || status === 404 || status >= 500) {
        const { error = `it answers ${status}` } = await jsonOf(answer);
        throw new UpstreamError(printable(String(error)), 'refused');
      }
      this.fault = undefined;
      this.shunned.forMs = 0;
      return status === DECLINED ? { declined: String((await jsonOf(answer)).reason) } : answer;
    } catch (error) {
      asking.signal.throwIfAborted();
      this.failed(error);
      return 'failed';
    }
  }

  failed(error: unknown): void {
    const { clock, log } = this.options;
    if (this.isShunned) return;
    if (this.fault === undefined) log.warn(`the host ${this.url} is passed over for now: ${messageOf(error)}`);
    const forMs = Math.min(SHUN_MS.most, Math.max(SHUN_MS.first, 2 * this.shunned.forMs));
    this.fault = messageOf(error);
    this.shunned = { untilMs: clock.now() + forMs, forMs };
  }

  /** Ends what is under way, so that nobody goes on waiting for a host that is gone. */
  close(): void {
    this.shunned.untilMs = Infinity;
    void this.http.stop();
  }
}

/** The members of a short JSON body, or none. */
export async function jsonOf(answer: Answer): Promise<Partial<Record<string, string | number>>> {
  let text = '';
  try {
    for await (const chunk of answer.body) if ((text += Buffer.from(chunk).toString()).length > JSON_BYTES_MAX) break;
    return { ...(JSON.parse(text) as object) };
  } catch {
    return {};
  } finally {
    answer.discard();
  }
}
