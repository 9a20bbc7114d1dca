import { randomBytes } from 'node:crypto';
import { parseHttpDate } from '../../base/http-date.js';
import { formatTime } from '../../base/units.js';
import { type ConnectionOptions, Connections } from './connections.js';
import { Exchange } from './exchange.js';
import { linesOf, valueOf } from './fields.js';
import { credentialHeaders, type Place, Route, type RouteOptions } from './route.js';
import { type Answer, type Question, type Upstream, UpstreamError } from './upstream.js';

export interface HttpOriginOptions extends RouteOptions, ConnectionOptions {
  readonly userAgent: string;
}

const redirectsMax = 5;
const redirectStatuses = [301, 302, 303, 307, 308];
const retryAfterMsDefault = 1000;
const retryAfterMsMax = 600_000;

/** An origin that speaks HTTP or HTTPS. Throws UsageError if its options cannot work. */
export class HttpOrigin implements Upstream {
  /** Each redirect and retry is one more. */
  requests = 0;
  /** Of bodies. */
  bytes = 0;
  /** Questions that got no answer, a 429 or 5xx, or a broken body. */
  failures = 0;
  /** Cleared by a good answer. */
  lastError: string | undefined;
  private readonly token = `rondo-${randomBytes(8).toString('hex')}`;
  private readonly route: Route;
  private readonly connections: Connections;
  private readonly underWay = new Set<Exchange>();
  private heldUntilMs = -Infinity;
  private stopped: UpstreamError | undefined;

  constructor(private readonly options: HttpOriginOptions) {
    this.route = new Route(options);
    this.connections = new Connections(options);
  }

  /** Whether a request with this Via header has come round from here. */
  isOwn(viaHeader: string | undefined): boolean {
    return viaHeader?.includes(this.token) ?? false;
  }

  async ask(question: Question): Promise<Answer> {
    const place = this.route.placeOf(question.key);
    try {
      return this.judge(await this.followRedirects(place, question), question);
    } catch (error) {
      question.signal.throwIfAborted();
      if (error instanceof UpstreamError && error.kind !== 'busy' && !this.stopped) this.noteFailure(error.message);
      throw error;
    }
  }

  /** Ends whatever is under way. */
  stop(): Promise<void> {
    this.stopped ??= new UpstreamError('Rondo is stopping', 'down');
    for (const exchange of this.underWay) exchange.drop(this.stopped);
    this.connections.closeIdle();
    return Promise.resolve();
  }

  private checkMayAsk(signal: AbortSignal): void {
    signal.throwIfAborted();
    if (this.stopped) throw this.stopped;
    const leftMs = Math.ceil(this.heldUntilMs - this.options.clock.now());
    if (leftMs > 0) {
      throw new UpstreamError(`${this.route.origin} is to be left alone for ${formatTime(leftMs)}`, 'busy', leftMs);
    }
  }

  private async followRedirects(first: Place, question: Question): Promise<Answer> {
    for (let place = first, redirects = 0; redirects <= redirectsMax; redirects++) {
      const answer = await this.request(place, question);
      if (!redirectStatuses.includes(answer.status)) return answer;
      answer.discard();
      const [location, ...others] = new Set(linesOf(answer.headers, 'location'));
      place = this.route.follow(place, others.length > 0 ? undefined : location);
    }
    throw new UpstreamError(`${first.origin} redirects more than ${redirectsMax} times`, 'refused');
  }

  private async request(place: Place, question: Question, isRetry = false): Promise<Answer> {
    const { clock, timeoutMs, userAgent } = this.options;
    const { signal } = question;
    this.checkMayAsk(signal);
    const connection = await this.connections.take(place.origin, signal, isRetry);
    try {
      // Much can have happened during a wait.
      this.checkMayAsk(signal);
    } catch (error) {
      this.connections.giveBack(connection, !this.stopped);
      throw error;
    }
    const wasOpen = connection.isOpen;
    const exchange = new Exchange({
      connection,
      clock,
      timeoutMs,
      signal,
      onEnd: (isReusable) => {
        this.underWay.delete(exchange);
        this.connections.giveBack(connection, isReusable);
      },
      onBytes: (count) => (this.bytes += count),
      onBodyFailure: (error) => this.noteFailure(error.message),
    });
    const headers = {
      ...this.route.headersFor(place, { ...question.headers, 'user-agent': userAgent }),
      'accept-encoding': 'identity',
      via: [question.headers.via, `1.1 ${this.token}`].filter(Boolean).join(', '),
    };
    this.requests++;
    this.underWay.add(exchange);
    try {
      return await exchange.send({ method: question.method, path: place.path, headers });
    } catch (error) {
      // The origin may close a kept-alive socket, or add to its last answer, just as a request sets out on it.
      if (wasOpen && error instanceof UpstreamError && error.kind !== 'stalled')
        return this.request(place, question, true);
      throw error;
    }
  }

  private judge(answer: Answer, question: Question): Answer {
    const { status } = answer;
    const retryAfterMs = retryAfterMsOf(answer);
    const message = `${this.route.origin} answered ${status}`;
    if (retryAfterMs === undefined) {
      if (status >= 500) this.noteFailure(message);
      else this.lastError = undefined;
      return answer;
    }
    answer.discard();
    if (!credentialHeaders.some((name) => name in question.headers)) {
      this.heldUntilMs = Math.max(this.heldUntilMs, this.options.clock.now() + retryAfterMs);
    }
    const error = new UpstreamError(
      `${message}, and asks for ${formatTime(retryAfterMs)} of rest`,
      'busy',
      retryAfterMs,
    );
    this.noteFailure(error.message);
    throw error;
  }

  private noteFailure(message: string): void {
    this.failures++;
    this.lastError = message;
  }
}

function retryAfterMsOf({ status, headers }: Answer): number | undefined {
  if (status !== 429 && status !== 503) return undefined;
  const value = valueOf(headers, 'retry-after') ?? '';
  // Counted from the answer's own Date, so that the two clocks need not agree.
  const waitMs = /^\d+$/.test(value)
    ? 1000 * Number(value)
    : (parseHttpDate(value) ?? NaN) - (parseHttpDate(valueOf(headers, 'date')) ?? Date.now());
  if (Number.isNaN(waitMs)) return status === 429 ? retryAfterMsDefault : undefined;
  return Math.max(0, Math.min(waitMs, retryAfterMsMax));
}
