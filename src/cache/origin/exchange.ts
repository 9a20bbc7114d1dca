import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import type { Clock, Timer } from '../../base/clock.js';
import { codeOf, messageOf } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { formatTime } from '../../base/units.js';
import type { Connection } from './connections.js';
import { rangeBytesOf } from './description.js';
import { type Answer, type Question, UpstreamError } from './upstream.js';

export interface ExchangeParts {
  readonly connection: Connection;
  readonly clock: Clock;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
  onBytes(count: number): void;
  onBodyFailure(error: UpstreamError): void;
  /** Called once, when the connection is no longer needed. */
  onEnd(isReusable: boolean): void;
}

/** Beyond these the socket is not read until the reader catches up. */
const queuedBytesMax = 256 * 1024;
const queuedChunksMax = 1024;

/**
 * One request and its answer. It is undici's handler, where its body stream would drop the bytes that came before a
 * cut. It keeps its own time, since undici's timeouts tick in half seconds and start again at each 1xx.
 */
export class Exchange implements Dispatcher.DispatchHandler {
  private head: { resolve(answer: Answer): void; reject(error: unknown): void } | undefined;
  private controller: Dispatcher.DispatchController | undefined;
  private readonly queue: Uint8Array[] = [];
  private queuedBytes = 0;
  private receivedBytes = 0;
  private lengthBytes = NaN;
  private rangeBytes: number | undefined;
  private isBodiless = false;
  private isOver = false;
  private failure: { readonly error: unknown } | undefined;
  private timer: Timer | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly parts: ExchangeParts) {}

  send(request: Pick<Question, 'method' | 'headers'> & { readonly path: string }): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.head = { resolve, reject };
      this.isBodiless = request.method === 'HEAD';
      this.parts.signal.addEventListener('abort', this.abort);
      this.expect('did not answer within');
      this.parts.connection.client.dispatch(request, this);
    });
  }

  /** Gives up. Whoever awaits the head or reads the body gets `error`. */
  drop(error: unknown): void {
    this.queue.length = 0;
    this.failure ??= { error };
    this.end(false);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.controller = controller;
  }

  onResponseStart(_controller: unknown, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200) return;
    this.timer?.cancel();
    this.isBodiless ||= status === 204 || status === 304;
    this.lengthBytes = Number(headers['content-length']);
    this.rangeBytes = this.isBodiless ? undefined : rangeBytesOf({ status, headers });
    const discard = () => this.drop(new UpstreamError('the rest of the answer was discarded', 'down'));
    this.head?.resolve({ status, headers, body: this.read(), discard });
    this.head = undefined;
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Uint8Array): void {
    if (this.isOver || chunk.length === 0) return;
    this.parts.onBytes(chunk.length);
    this.receivedBytes += chunk.length;
    if (this.receivedBytes > (this.rangeBytes ?? Infinity)) {
      return this.fail('sent more than its Content-Range announced', 'refused');
    }
    this.queue.push(chunk);
    this.queuedBytes += chunk.length;
    const isFull = this.queuedBytes >= queuedBytesMax || this.queue.length >= queuedChunksMax;
    // Paused at the last byte, undici would take the closing of the idle socket for a cut.
    if (isFull && this.receivedBytes !== this.lengthBytes) controller.pause();
    this.wake?.();
  }

  onResponseEnd(): void {
    if (this.receivedBytes < (this.rangeBytes ?? 0)) this.fail('sent less than its Content-Range announced', 'down');
    else this.end(true);
  }

  onResponseError(_controller: unknown, error: Error): void {
    // undici takes the Content-Length of a 304, which is allowed, for that of a missing body.
    if (!this.head && this.isBodiless) return this.end(false);
    const code = codeOf(error) ?? '';
    const cause = printable(messageOf(error).trim() || code).slice(0, 200);
    if (!this.head) this.fail(`cut its answer short after ${this.receivedBytes} bytes: ${cause}`, 'down');
    else if (code === 'UND_ERR_INVALID_ARG') this.fail(`cannot be sent this request: ${cause}`, 'refused');
    else if (error.name === 'HTTPParserError' || /HEADERS_OVERFLOW|LENGTH_MISMATCH/.test(code)) {
      this.fail(`gave an answer that cannot be read: ${cause}`, 'refused');
    } else this.fail(`gave no answer: ${cause}`, 'down');
  }

  private async *read(): AsyncGenerator<Uint8Array> {
    try {
      for (;;) {
        this.parts.signal.throwIfAborted();
        const chunk = this.queue.shift();
        if (chunk) {
          this.queuedBytes -= chunk.length;
          yield chunk;
        } else if (this.failure) throw this.failure.error;
        else if (this.isOver) return;
        else await this.more();
      }
    } finally {
      this.end(false);
    }
  }

  private async more(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      this.expect('sent nothing for');
      this.controller?.resume();
    });
    this.timer?.cancel();
  }

  private expect(fault: string): void {
    const { clock, timeoutMs } = this.parts;
    this.timer = clock.after(timeoutMs, () => this.fail(`${fault} ${formatTime(timeoutMs)}`, 'stalled'));
  }

  private readonly abort = () => this.drop(this.parts.signal.reason);

  private fail(fault: string, kind: UpstreamError['kind']): void {
    if (this.isOver) return;
    const error = new UpstreamError(`${this.parts.connection.origin} ${fault}`, kind);
    if (!this.head) this.parts.onBodyFailure(error);
    this.failure = { error };
    this.end(false);
  }

  private end(isReusable: boolean): void {
    if (this.isOver) return;
    this.isOver = true;
    this.timer?.cancel();
    this.parts.signal.removeEventListener('abort', this.abort);
    this.head?.reject(this.failure?.error);
    this.wake?.();
    this.parts.onEnd(isReusable);
  }
}
