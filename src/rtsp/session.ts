import { randomBytes } from 'node:crypto';
import type { Clock, Timer } from '../base/clock.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { FrontDesk } from '../cache/front-desk.js';
import { ClosedError } from './feed-cursor.js';
import { formatNpt, type Range } from './headers.js';
import type { Outlet } from './outlet.js';
import { formatOf } from './payloads.js';
import { Player } from './player.js';
import type { Booking, Reception } from './reception.js';
import { RtspError, type Reply } from './replies.js';
import { newSsrc, RtpStream } from './rtp-stream.js';
import { urlOf } from './target.js';

/** Players send their keep-alive at about the time that they were told. */
const GRACE = { share: 0.5, msMax: 5000 };
/** A client that gives the title's duration as its range's end may have rounded it. */
const END_SLACK_MS = 10;

export interface SessionParts {
  readonly clock: Clock;
  readonly log: Log;
  readonly desk: FrontDesk;
  readonly reception: Reception;
  readonly onSent: (bytes: number, session: Session) => void;
  readonly onLate: () => void;
  /** It no longer plays, or has ended. */
  readonly onStopped: (session: Session) => void;
}

/** One viewer's tracks and reservation, from the first SETUP until TEARDOWN or silence. */
export class Session {
  readonly id = randomBytes(12).toString('hex');
  readonly arrivedAtMs: number;
  readonly player: Player;
  isEnded = false;
  hasPlayed = false;
  sentBytes = 0;
  private readonly name = randomBytes(9).toString('base64url');
  private readonly streams = new Map<number, RtpStream>();
  private heardAtMs: number;
  private expiry: Timer | undefined;
  private isCueing = false;

  constructor(
    private readonly parts: SessionParts,
    readonly booking: Booking,
    private readonly timeoutMs: number,
  ) {
    const onSent = (bytes: number) => {
      this.sentBytes += bytes;
      parts.onSent(bytes, this);
    };
    const onEnded = (error?: unknown) => this.stopped(error);
    this.player = new Player({ ...parts, streams: this.streams, onSent, onEnded }, booking);
    this.arrivedAtMs = this.heardAtMs = parts.clock.now();
    this.watchSilence();
  }

  /** The value of the Session header. */
  get header(): string {
    return `${this.id};timeout=${Math.floor(this.timeoutMs / 1000)}`;
  }

  readonly keepAlive = (): void => {
    this.heardAtMs = this.parts.clock.now();
  };

  /** Returns the Transport header. */
  setUp(track: number, open: (ssrc: number) => Outlet): string {
    this.checkIdle();
    if (this.player.isPlaying) throw new RtspError(455, 'pause before setting up a track');
    this.streams.get(track)?.outlet.close();
    this.streams.delete(track);
    const { tracks, target } = this.booking;
    const ssrc = newSsrc();
    const outlet = open(ssrc);
    this.streams.set(track, new RtpStream(formatOf(tracks[track]!), outlet, ssrc, this.name, urlOf(target, track)));
    return `${outlet.transport};ssrc=${ssrc.toString(16).toUpperCase().padStart(8, '0')}`;
  }

  async play(asked: Range, askedScale: number | undefined): Promise<Reply> {
    const { player, booking } = this;
    const { hasPictures } = booking.programme;
    const scale = hasPictures ? (askedScale ?? 1) : 1;
    const range = this.inTitle(asked, scale);
    this.checkIdle();
    this.isCueing = true;
    const { streamMs, start } = await player.cue(range, scale).finally(() => (this.isCueing = false));
    this.hasPlayed = true;
    this.keepAlive();
    const info = [...this.streams.values()].map(
      (stream) => `url=${stream.url};seq=${stream.sequence};rtptime=${stream.timestampAt(streamMs)}`,
    );
    // The title's end is left open. GStreamer's times run late by its own start, and it cuts off what passes a stated end.
    const endMs = range.toMs ?? (scale > 0 ? undefined : 0);
    const headers = {
      Range: `npt=${formatNpt(player.positionMs)}-${endMs === undefined ? '' : formatNpt(endMs)}`,
      'RTP-Info': info.join(','),
      ...(askedScale !== undefined && { Scale: scale }),
    };
    return { headers, onWritten: () => this.isEnded || start() };
  }

  pause(): Reply {
    this.checkIdle();
    this.player.pause();
    this.parts.onStopped(this);
    return { headers: { Range: `npt=${formatNpt(this.player.positionMs)}-` } };
  }

  /** With `tells`, the client has not asked for it, and is sent the end of its streams. */
  end(tells: boolean): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.expiry?.cancel();
    this.player.close(tells);
    for (const { outlet } of this.streams.values()) outlet.close();
    this.booking.release();
    this.parts.onStopped(this);
  }

  private inTitle(asked: Range, scale: number): Range {
    const { programme, caller } = this.booking;
    const { durationMs, stampOriginMs = 0 } = programme;
    // FFmpeg seeks in a transport stream by the stamps within it, which do not begin at 0.
    const originMs = caller.agent.startsWith('Lavf') ? stampOriginMs : 0;
    const [fromMs, toMs] = [asked.fromMs, asked.toMs].map((timeMs) => timeMs && Math.max(0, timeMs - originMs));
    if (fromMs !== undefined && fromMs > durationMs + END_SLACK_MS) {
      throw new RtspError(457, `the title ends at ${formatNpt(durationMs)} s`);
    }
    const isOpen = toMs === undefined || toMs >= durationMs - END_SLACK_MS;
    if (isOpen || fromMs === undefined || (toMs - fromMs) * scale >= 0)
      return { fromMs, toMs: isOpen ? undefined : toMs };
    // Some clients write a rewind's range forwards.
    if (scale < 0) return { fromMs: toMs, toMs: fromMs };
    throw new RtspError(457, 'the range ends before it begins');
  }

  private checkIdle(): void {
    if (this.isEnded) throw new RtspError(454, 'the session has ended');
    if (this.isCueing) throw new RtspError(455, 'a PLAY on another connection is still to be answered');
  }

  private stopped(error: unknown): void {
    if (error === undefined) return this.parts.onStopped(this);
    if (error instanceof ClosedError) return;
    const { title, caller } = this.booking;
    this.parts.log.error(`cannot play ${title.path} on to ${caller.address} over RTSP: ${messageOf(error)}`);
    this.end(true);
  }

  private watchSilence(): void {
    const { clock, log } = this.parts;
    if (this.isCueing) this.keepAlive();
    const leftMs = this.heardAtMs + this.timeoutMs + Math.min(GRACE.msMax, GRACE.share * this.timeoutMs) - clock.now();
    if (leftMs > 0) return void (this.expiry = clock.after(leftMs, () => this.watchSilence()));
    log.debug(`the RTSP session of ${this.booking.caller.address} for ${this.booking.title.path} has timed out`);
    this.end(true);
  }
}
