// Loaded now, since the first call to another host may come while viewers play.
import 'undici';
import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { printable } from '../../base/text.js';
import { HttpOrigin } from '../../cache/origin/http-origin.js';
import { UpstreamError, type Answer, type Question } from '../../cache/origin/upstream.js';
import { CALL_HEADER, DECLINED, PEER_PREFIX, writeCall, type Call } from './call.js';
import { Vigil } from './vigil.js';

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
  private readonly vigil: Vigil;
  private readonly calls: HttpOrigin;
  /** They have a connection of their own, so that they never wait behind calls. */
  private probes: HttpOrigin | undefined;
  /** Calls whose answers have not ended. */
  private readonly underWay = new Set<AbortController>();
  private hasLeft = false;
  private shunned = { untilMs: -Infinity, forMs: 0 };

  constructor(
    readonly url: string,
    private readonly key: string,
    private readonly options: PeerOptions,
  ) {
    this.calls = this.wayTo(PEER_PREFIX, CONNECTIONS_MAX);
    this.vigil = new Vigil(options.clock, () => this.probe());
  }

  get isShunned(): boolean {
    return this.vigil.isFrozen || this.options.clock.now() < this.shunned.untilMs;
  }

  /** `declined` and `failed` both mean: ask elsewhere. It rejects only once the signal has aborted. */
  async ask(call: Call, asking: Asking): Promise<Answer | { declined: string } | 'failed'> {
    if (this.vigil.isFrozen || this.hasLeft) return 'failed';
    const headers = { ...asking.headers, [CALL_HEADER]: writeCall(this.options.from, call, this.key) };
    try {
      const answer = await this.send({ ...asking, key: call.verb, headers });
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
    if (clock.now() < this.shunned.untilMs) return;
    if (this.fault === undefined) log.warn(`the host ${this.url} is passed over for now: ${messageOf(error)}`);
    const forMs = Math.min(SHUN_MS.most, Math.max(SHUN_MS.first, 2 * this.shunned.forMs));
    this.fault = messageOf(error);
    this.shunned = { untilMs: clock.now() + forMs, forMs };
  }

  /** It is out of the directory. One that is draining still finishes what it has begun. */
  leave(): void {
    this.hasLeft = true;
    if (this.underWay.size === 0) this.close();
  }

  /** Ends what is under way. */
  close(): void {
    this.hasLeft = true;
    this.shunned.untilMs = Infinity;
    this.vigil.stop();
    void this.calls.stop();
    void this.probes?.stop();
  }

  private async send(question: Question): Promise<Answer> {
    const { vigil, underWay } = this;
    const ending = new AbortController();
    const end = (reason: unknown) => {
      ending.abort(reason);
      question.signal.removeEventListener('abort', abort);
      if (underWay.delete(ending) && this.hasLeft) this.leave();
    };
    const abort = () => end(question.signal.reason);
    question.signal.throwIfAborted();
    question.signal.addEventListener('abort', abort);
    underWay.add(ending);
    const answer = await vigil
      .over(this.calls.ask({ ...question, signal: ending.signal }), end)
      .catch((error: unknown) => {
        end(error);
        throw error;
      });
    const discard = () => end(new UpstreamError('the rest of the answer was discarded', 'down'));
    async function* body(): AsyncGenerator<Uint8Array> {
      const chunks = answer.body[Symbol.asyncIterator]();
      try {
        for (let next; !(next = await vigil.over(chunks.next(), end)).done;) yield next.value;
      } finally {
        discard();
      }
    }
    return { ...answer, body: body(), discard };
  }

  /** A refusal is a sign of life too, or else of a death that calls will notice by themselves. */
  private async probe(): Promise<boolean> {
    const probes = (this.probes ??= this.wayTo('/', 1));
    const { signal } = new AbortController();
    try {
      await jsonOf(await probes.ask({ key: 'healthz', method: 'GET', headers: {}, signal }));
      return true;
    } catch (error) {
      return !(error instanceof UpstreamError && error.kind === 'stalled');
    }
  }

  private wayTo(prefix: string, connectionsMax: number): HttpOrigin {
    return new HttpOrigin({ ...this.options, connectionsMax, redirectsTo: [], headers: {}, url: this.url + prefix });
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
