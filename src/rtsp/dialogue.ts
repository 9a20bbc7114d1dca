import { isIP, type Socket } from 'node:net';
import { plainAddress } from '../access/addresses.js';
import type { Clock, Timer } from '../base/clock.js';
import type { Handler } from './connection.js';
import { ClosedError } from './feed-cursor.js';
import { parseRange, parseScale, parseTransport, type Pair } from './headers.js';
import { InterleavedOutlet, type Outlet } from './outlet.js';
import type { Request } from './parser.js';
import type { Booking, Reception } from './reception.js';
import { RtspError, type Reply } from './replies.js';
import { describe } from './sdp.js';
import type { Session } from './session.js';
import type { Sessions } from './sessions.js';
import { parseTarget, urlOf, type Target } from './target.js';
import type { UdpPorts } from './udp.js';

const METHODS = 'OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER';
/** How long the place that a DESCRIBE has taken waits for a SETUP. */
const DESCRIBED_MS = 10_000;
const SESSIONS_MAX = 16;
const AGENT_LENGTH_MAX = 256;

export interface DialogueParts {
  readonly clock: Clock;
  readonly reception: Reception;
  readonly sessions: Sessions;
  readonly udp: UdpPorts;
  /** Turns any error into an answer. */
  readonly replyTo: (error: unknown, request: Request) => Reply;
  /** A PLAY is being answered, this long after it came. */
  readonly onStarted: (delayMs: number, isFirst: boolean) => void;
}

/** The methods of RFC 2326, for one connection. */
export class Dialogue implements Handler {
  private readonly address: string;
  private readonly ownAddress: string;
  /** Those that it has set up or spoken of. */
  private readonly known = new Set<Session>();
  private readonly channels = new Map<number, Session>();
  /** Players follow a redirect only at DESCRIBE, so that is where a viewer is admitted. */
  private described: { readonly booking: Booking; readonly expiry: Timer } | undefined;

  constructor(
    private readonly parts: DialogueParts,
    private readonly socket: Socket,
  ) {
    this.address = plainAddress(socket.remoteAddress ?? '');
    this.ownAddress = plainAddress(socket.localAddress ?? '');
    socket.once('close', () => {
      this.takeDescribed()?.release();
      // A session over UDP needs no connection between its requests.
      for (const session of new Set(this.channels.values())) session.end(false);
    });
  }

  get hasSession(): boolean {
    return this.liveSessions().size > 0;
  }

  /** Some players leave the Session header out of their keep-alives. */
  heard(): void {
    for (const session of this.known) session.keepAlive();
  }

  async answer(request: Request): Promise<Reply> {
    let session: Session | undefined;
    let reply;
    try {
      check(request);
      session = this.sessionOf(request);
      reply = await this.carryOut(request, session);
    } catch (error) {
      reply = this.parts.replyTo(error, request);
    }
    return session && !session.isEnded ? { ...reply, headers: { Session: session.header, ...reply.headers } } : reply;
  }

  private carryOut(request: Request, session: Session | undefined): Reply | Promise<Reply> {
    switch (request.method) {
      case 'OPTIONS':
        return { headers: { Public: METHODS } };
      case 'DESCRIBE':
        return this.describe(request);
      case 'SETUP':
        return this.setUp(request, session);
      case 'PLAY':
        return this.play(request, needed(session));
      case 'PAUSE':
        return needed(session).pause();
      case 'TEARDOWN':
        needed(session).end(false);
        return {};
      case 'GET_PARAMETER':
      case 'SET_PARAMETER':
        if (request.body.trim() !== '')
          throw new RtspError(451, 'there are no parameters; send none to keep a session alive');
        return {};
      default:
        throw new RtspError(501, `the methods are ${METHODS}`, { Public: METHODS });
    }
  }

  private async describe(request: Request): Promise<Reply> {
    const target = this.targetOf(request);
    const booking = await this.book(target, request);
    this.described = { booking, expiry: this.parts.clock.after(DESCRIBED_MS, () => this.takeDescribed()?.release()) };
    return {
      headers: { 'Content-Type': 'application/sdp', 'Content-Base': `${urlOf(target)}/` },
      body: describe(target, booking.tracks, booking.programme.durationMs, this.ownAddress),
    };
  }

  private async setUp(request: Request, existing: Session | undefined): Promise<Reply> {
    const { address, socket } = this;
    const target = this.targetOf(request);
    const transport = parseTransport(request.headers.get('transport'), address);
    const openUdp = transport.kind === 'udp' ? await this.parts.udp.at(this.ownAddress) : undefined;
    if (!existing && this.liveSessions().size >= SESSIONS_MAX) {
      throw new RtspError(453, `one connection may have ${SESSIONS_MAX} sessions`);
    }
    const booking = existing?.booking ?? (await this.book(target, request));
    const fault = faultInTrack(target, booking);
    if (fault && !existing) booking.release();
    if (fault) throw fault;
    const session = existing ?? this.parts.sessions.open(booking);
    this.known.add(session);
    const open = (ssrc: number): Outlet => {
      if (transport.kind === 'udp')
        return openUdp!({ address, ssrc, ports: transport.ports, onReport: session.keepAlive });
      const channels = this.freeChannels(transport.channels);
      for (const channel of channels) this.channels.set(channel, session);
      return new InterleavedOutlet(socket, channels, () =>
        channels.forEach((channel) => this.channels.delete(channel)),
      );
    };
    return { headers: { Transport: session.setUp(target.track ?? 0, open), Session: session.header } };
  }

  private async play({ headers }: Request, session: Session): Promise<Reply> {
    const { clock, onStarted } = this.parts;
    const [askedAtMs, isFirst] = [clock.now(), !session.hasPlayed];
    const scale = headers.has('scale') ? parseScale(headers.get('scale')) : undefined;
    const reply = await session.play(parseRange(headers.get('range')), scale);
    onStarted(clock.now() - askedAtMs, isFirst);
    return reply;
  }

  private async book(target: Target, { headers }: Request): Promise<Booking> {
    const described = this.takeDescribed();
    if (described && isSameShowing(described.target, target)) return described;
    described?.release();
    const agent = (headers.get('user-agent') ?? '').slice(0, AGENT_LENGTH_MAX);
    const caller = { address: this.address, agent, authorization: headers.get('authorization') };
    const booking = await this.parts.reception.book(target, caller);
    if (!this.socket.destroyed) return booking;
    booking.release();
    throw new ClosedError();
  }

  private takeDescribed(): Booking | undefined {
    const { described } = this;
    described?.expiry.cancel();
    this.described = undefined;
    return described?.booking;
  }

  private sessionOf({ headers }: Request): Session | undefined {
    const id = headers.get('session')?.split(';')[0]!.trim();
    if (!id) return undefined;
    const session = this.parts.sessions.find(id);
    if (session?.booking.caller.address !== this.address)
      throw new RtspError(454, 'there is no such session; it may have timed out');
    session.keepAlive();
    if (this.liveSessions().size < SESSIONS_MAX) this.known.add(session);
    return session;
  }

  private liveSessions(): Set<Session> {
    for (const session of this.known) if (session.isEnded) this.known.delete(session);
    return this.known;
  }

  private freeChannels(wanted: Pair | undefined): Pair {
    const isFree = (pair: Pair) => pair.every((channel) => !this.channels.has(channel));
    if (wanted && isFree(wanted)) return wanted;
    for (let channel = 0; channel < 256; channel += 2)
      if (isFree([channel, channel + 1])) return [channel, channel + 1];
    throw new RtspError(461, 'this connection has no free channel');
  }

  private targetOf({ url }: Request): Target {
    const { ownAddress, socket } = this;
    return parseTarget(
      url,
      `rtsp://${isIP(ownAddress) === 6 ? `[${ownAddress}]` : ownAddress}:${socket.localPort ?? 0}`,
    );
  }
}

function check({ version, headers }: Request): void {
  if (version !== 'RTSP/1.0') throw new RtspError(505, 'this port speaks RTSP/1.0');
  if (!/^\d{1,10}$/.test(headers.get('cseq') ?? '')) throw new RtspError(400, 'the request needs a number as its CSeq');
  const required = headers.get('require');
  if (required) throw new RtspError(551, 'no option is supported', { Unsupported: required });
}

function needed(session: Session | undefined): Session {
  if (!session) throw new RtspError(454, 'this method needs the Session header that SETUP gave');
  return session;
}

function isSameShowing(a: Target, b: Target): boolean {
  return a.path === b.path && a.query === b.query;
}

function faultInTrack({ path, track }: Target, { target, tracks }: Booking): RtspError | undefined {
  if (path !== target.path) return new RtspError(459, 'a session plays one title');
  if (track === undefined && tracks.length > 1)
    return new RtspError(459, 'set up each track by the URL that DESCRIBE gives');
  return (track ?? 0) < tracks.length ? undefined : new RtspError(404, 'the title has no such track');
}
