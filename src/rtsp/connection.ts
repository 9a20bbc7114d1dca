import type { Socket } from 'node:net';
import type { Clock, Timer } from '../base/clock.js';
import { Parser, type Request } from './parser.js';
import { formatReply, RtspError, type Reply } from './replies.js';

/** No further request is read while this many answers wait for the client to take them. */
const UNSENT_REPLIES_MAX = 64;
/** For a last answer to be read, before its connection is cut. */
const LINGER_MS = 2000;

export interface Limits {
  readonly headBytesMax: number;
  /** For a request to arrive whole. */
  readonly headTimeoutMs: number;
  /** For a session, and a connection that has none, to be silent. */
  readonly timeoutMs: number;
}

export interface Handler {
  /** It does not reject. */
  answer(request: Request): Promise<Reply>;
  /** Something has come from the client. */
  heard(): void;
  readonly hasSession: boolean;
}

/** Reads one socket's requests, and answers them one at a time, in order. */
export class Connection {
  private readonly parser: Parser;
  private isAnswering = false;
  private isClosing = false;
  private unsentReplies = 0;
  private deadline: Timer | undefined;
  private awaits: 'message' | 'rest' | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly clock: Clock,
    private readonly limits: Limits,
    private readonly handler: Handler,
  ) {
    this.parser = new Parser(limits.headBytesMax);
    socket.on('data', (chunk: Buffer) => {
      if (this.isClosing) return;
      this.parser.push(chunk);
      this.proceed();
    });
    socket.on('end', () => this.proceed());
    socket.on('close', () => this.deadline?.cancel());
    this.proceed();
  }

  private proceed(): void {
    const { socket, parser } = this;
    if (this.isClosing || socket.destroyed) return;
    // While it waits, one more piece is read, so that a client's leaving is noticed.
    if (this.isAnswering || this.unsentReplies >= UNSENT_REPLIES_MAX) {
      if (parser.isInMessage) socket.pause();
      return;
    }
    try {
      for (let message = parser.next(); message; message = parser.next()) {
        this.awaits = undefined;
        this.handler.heard();
        if ('method' in message) return void this.answer(message);
      }
    } catch (error) {
      return this.close(error instanceof RtspError ? error : undefined);
    }
    if (socket.readableEnded) return this.close();
    socket.resume();
    this.await(parser.isInMessage ? 'rest' : 'message');
  }

  private async answer(request: Request): Promise<void> {
    this.isAnswering = true;
    this.deadline?.cancel();
    const reply = await this.handler.answer(request);
    this.unsentReplies++;
    this.socket.write(formatReply(reply, /^\d{1,10}$/.exec(request.headers.get('cseq') ?? '')?.[0]), () => {
      if (this.unsentReplies-- === UNSENT_REPLIES_MAX) this.proceed();
    });
    reply.onWritten?.();
    this.await('message');
    this.isAnswering = false;
    if (/^close$/i.test(request.headers.get('connection') ?? '')) this.close();
    else this.proceed();
  }

  /** A part of a message does not put its deadline off. */
  private await(what: 'message' | 'rest'): void {
    if (what === this.awaits || this.socket.destroyed) return;
    this.awaits = what;
    this.deadline?.cancel();
    this.deadline = this.clock.after(what === 'rest' ? this.limits.headTimeoutMs : this.limits.timeoutMs, () => {
      this.awaits = undefined;
      if (what === 'rest') this.close(new RtspError(408, 'the request has taken too long to arrive'));
      else if (this.handler.hasSession) this.await('message');
      else this.close();
    });
  }

  private close(error?: RtspError): void {
    if (this.socket.destroyed) return;
    this.isClosing = true;
    this.deadline?.cancel();
    this.socket.resume().end(error ? formatReply(error.reply, undefined) : '');
    this.deadline = this.clock.after(LINGER_MS, () => this.socket.destroy());
  }
}
