import { createServer, type Server, type Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { withoutSignature } from '../access/signatures.js';
import { messageOf } from '../base/errors.js';
import { FileChangedError } from '../disk/disk.js';
import { UnsupportedError } from '../media/frames/programme.js';
import { DamageError } from '../media/media-file.js';
import { Connection, type Handler, type Limits } from './connection.js';
import { Dialogue, type DialogueParts } from './dialogue.js';
import { ClosedError } from './feed-cursor.js';
import type { Request } from './parser.js';
import { NoRoomError, Programmes } from './programmes.js';
import { Reception, type ReceptionParts } from './reception.js';
import { isStatus, RtspError } from './replies.js';
import { Sessions, type SessionsParts } from './sessions.js';
import { UdpPorts } from './udp.js';

/** Connections past a limit are kept for long enough to be told so. Past this many of them, they are just closed. */
const SURPLUS = { count: 256, ms: 5000 };
const CARRIED = 'RTSP carries MPEG-TS, and H.264 or H.265 with AAC from MP4 and Matroska';

export interface RtspParts
  extends
    ReceptionParts,
    Pick<SessionsParts, 'clock' | 'log' | 'onSent' | 'onEnded'>,
    Pick<DialogueParts, 'onStarted'> {
  /** 0 for any. */
  readonly rtpPort: number;
  /** Asked at each connection and session, since a reload may have changed them. */
  readonly limits: () => Limits;
  /** What a client is told of a foreseen failure of a disk or the origin. */
  readonly knownError: (error: unknown) => { readonly status: number; readonly message: string } | undefined;
  /** Tells the operator of a client that has met its limits. */
  readonly noteLimited: (address: string, reason: string) => void;
}

/** Connects the parts of RTSP. Its owner has `listener` listen. */
export class RtspServer {
  readonly listener: Server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.accept(socket));
  readonly sessions: Sessions;
  private readonly programmes: Programmes;
  private readonly dialogueParts: DialogueParts;
  private readonly sockets = new Set<Socket>();
  private surplus = 0;

  constructor(private readonly parts: RtspParts) {
    const { clock, log, desk, onStarted } = parts;
    this.programmes = new Programmes(desk, log);
    const reception = new Reception(parts, this.programmes);
    this.sessions = new Sessions({ ...parts, reception, timeoutMs: () => parts.limits().timeoutMs });
    this.dialogueParts = {
      ...{ clock, reception, onStarted, sessions: this.sessions },
      udp: new UdpPorts(clock, log, parts.rtpPort),
      replyTo: (error, request) => this.errorOf(error, request).reply,
    };
  }

  /** Whoever is playing is sent the end of the stream. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.listener.close(resolve));
    for (const session of this.sessions.all) session.end(true);
    this.programmes.stop();
    await setImmediate();
    for (const socket of this.sockets) socket.destroy();
    for (const session of this.sessions.all) session.end(false);
    await Promise.all([closed, this.dialogueParts.udp.close()]);
  }

  private accept(socket: Socket): void {
    const { clock, quotas, limits } = this.parts;
    this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
    // Each of its interleaved tracks listens to it.
    socket.setMaxListeners(0).on('error', () => undefined);
    const counted = quotas.connect(socket.remoteAddress ?? '');
    if (typeof counted === 'function') socket.once('close', counted);
    else if (this.surplus >= SURPLUS.count) return void socket.destroy();
    const handler =
      typeof counted === 'function' ? new Dialogue(this.dialogueParts, socket) : this.refuser(socket, counted);
    new Connection(socket, clock, limits(), handler);
  }

  private refuser(socket: Socket, whose: 'server' | 'address'): Handler {
    const reason = `${whose === 'server' ? 'the server' : 'this address'} has too many connections`;
    const expiry = this.parts.clock.after(SURPLUS.ms, () => socket.destroy());
    this.surplus++;
    socket.once('close', () => {
      this.surplus--;
      expiry.cancel();
    });
    if (whose === 'address') this.parts.noteLimited(socket.remoteAddress ?? '', reason);
    const { reply } = new RtspError(503, reason, { 'Retry-After': 5 });
    return { answer: () => Promise.resolve(reply), heard() {}, hasSession: false };
  }

  private errorOf(error: unknown, { method, url }: Request): RtspError {
    if (error instanceof RtspError) return error;
    if (error instanceof UnsupportedError)
      return new RtspError(415, `this title ${error.message}; ${CARRIED}`, {}, error.subject);
    if (error instanceof DamageError) return new RtspError(415, `this title ${error.message}`, {}, 'damaged');
    if (error instanceof FileChangedError)
      return new RtspError(503, 'the file has changed; open it again', { 'Retry-After': 2 });
    if (error instanceof NoRoomError) return new RtspError(453, error.message);
    if (error instanceof ClosedError) return new RtspError(454, 'the session has ended');
    const known = this.parts.knownError(error);
    if (known && isStatus(known.status)) return new RtspError(known.status, known.message);
    this.parts.log.error(`cannot answer ${method} ${withoutSignature(url.split('?')[0]!)}: ${messageOf(error)}`);
    return new RtspError(500, 'that failed; the log says why');
  }
}
