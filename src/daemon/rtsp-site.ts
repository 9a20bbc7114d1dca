import type { Log } from '../base/log.js';
import type { Access } from '../http/access-line.js';
import type { Door } from '../http/door.js';
import { knownError } from '../http/failures.js';
import type { MediaParts } from '../http/media-route.js';
import { RtspServer, type RtspParts } from '../rtsp/server.js';
import type { Session } from '../rtsp/session.js';
import type { Engine } from '../scheduler/engine.js';
import type { ServedTitle } from '../store/shelf.js';
import type { Config } from './config-schema.js';
import { listen } from './listen.js';
import type { Storage } from './storage.js';

export interface RtspSiteParts extends Pick<RtspParts, 'tickets' | 'token'> {
  readonly engine: Engine;
  readonly storage: Storage;
  readonly log: Log;
  readonly door: Door;
  /** What it shares with HTTP. */
  readonly media: MediaParts;
  /** Writes to the access log. */
  readonly record: (access: Access) => void;
}

export interface RtspStatus {
  readonly url: string;
  readonly sessions: number;
  readonly playing: number;
  readonly admitted: number;
  readonly sentBytes: number;
  readonly lateFrames: number;
}

/** Connects RTSP to the configuration, and to the rules and the books that HTTP uses. */
export class RtspSite {
  /** Undefined while it does not listen. */
  url: string | undefined;
  private readonly server: RtspServer;

  constructor(
    private config: Config,
    private readonly parts: RtspSiteParts,
  ) {
    const { engine, storage, log, door, media, tickets, token } = parts;
    const { shelf, desk, quotas, refusals, sending, isStopping, onStarted } = media;
    const { clock } = engine;
    this.server = new RtspServer({
      ...{ clock, log, shelf, desk, quotas, refusals, tickets, token, isStopping, onStarted, knownError },
      cache: storage.proxy?.cache,
      cluster: storage.clustering?.cluster,
      rtpPort: config.rtsp.rtp_port ?? 0,
      queries: () => this.config.origin.queries,
      limits: () => {
        const { limits, rtsp } = this.config;
        return {
          headBytesMax: Math.floor(limits.header_size),
          headTimeoutMs: limits.header_timeout,
          timeoutMs: rtsp.timeout,
        };
      },
      positionBytesOf: (title) => positionBytesOf(engine, title),
      noteLimited: (address, reason) => door.noteLimited(address, reason),
      onEnded: (session) => parts.record(accessOf(session, clock.now())),
      // RTP keeps the pace of play by itself. Its bytes are booked so that downloads leave them room.
      onSent: (bytes, viewer) => sending.pacer?.delayMs(bytes, clock.now(), { viewer, playMs: 0 }),
    });
  }

  get sessions(): Session[] {
    return this.server.sessions.all;
  }

  /** An inherited socket turns it on, as `rtsp.listen` does. */
  async listen(descriptor: number | undefined): Promise<void> {
    const { listener } = this.server;
    const address = this.config.rtsp.listen;
    if (!address && descriptor === undefined) return;
    const url = await listen(listener, address ?? this.config.listen, descriptor, 'rtsp.listen');
    this.url = url.replace(/^http/, 'rtsp');
    listener.on('error', (error) => this.parts.log.error(`cannot take an RTSP connection: ${error.message}`));
    this.reconfigure(this.config);
  }

  reconfigure(config: Config): void {
    const { clustering } = this.parts.storage;
    const { advertise, public_url: httpUrl = advertise } = config.cluster;
    this.config = config;
    if (!clustering || httpUrl === undefined || this.url === undefined) return;
    clustering.rtspUrl = config.rtsp.public_url ?? `rtsp://${new URL(httpUrl).hostname}:${new URL(this.url).port}`;
  }

  status(): RtspStatus | null {
    const { url, sessions } = this;
    if (url === undefined) return null;
    const playing = sessions.filter(({ player }) => player.isPlaying).length;
    return { url, sessions: sessions.length, playing, ...this.server.sessions.counts };
  }

  /** Resolves when nobody is playing. */
  quiet(): Promise<void> {
    return this.server.sessions.quiet();
  }

  close(): Promise<void> {
    return this.server.close();
  }
}

function accessOf({ booking, sentBytes, arrivedAtMs, hasPlayed }: Session, nowMs: number): Access {
  const { target, caller, title, whole } = booking;
  const { meanBytesPerSecond: bytesPerSecond } = whole.timeline;
  return {
    ...{ address: caller.address, agent: caller.agent, status: 200, sentBytes, tookMs: nowMs - arrivedAtMs },
    request: [hasPlayed ? 'PLAY' : 'SETUP', target.location + (target.query && `?${target.query}`), 'RTSP/1.0'],
    exchange: { sizeBytes: title.sizeBytes, offset: 0, isFirst: true, bytesPerSecond },
  };
}

function positionBytesOf(engine: Engine, title: ServedTitle): number {
  const models = title.copies().flatMap(({ disks }) => disks.map((disk) => engine.schedulerOf(disk).ledger.model));
  return Math.max(0, ...models.map(({ positionMs, bytesPerSecond }) => (positionMs * bytesPerSecond) / 1000));
}
