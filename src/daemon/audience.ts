import type { Viewers } from '../http/viewers.js';
import type { TitleFeed } from '../replication/title-feed.js';
import type { Viewing } from '../replication/viewing.js';
import type { RtspSite, RtspStatus } from './rtsp-site.js';

/** Someone who holds a reservation. */
export interface Watcher {
  readonly viewing: Viewing;
  readonly client: { readonly address: string };
  readonly arrivedAtMs: number;
  /** Set while a response is under way, or a session plays. */
  readonly seat: { readonly feed: TitleFeed | undefined } | undefined;
  /** What is read on for it in between. */
  readonly feed: TitleFeed | undefined;
}

/** The viewers of every protocol together. */
export class Audience {
  rtsp: RtspSite | undefined;

  constructor(private readonly http: Viewers) {}

  get count(): number {
    return this.http.places.all.size + (this.rtsp?.sessions.length ?? 0);
  }

  all(): Watcher[] {
    const sessions = (this.rtsp?.sessions ?? []).map(({ player, booking, arrivedAtMs }) => {
      const { viewing, feed, isPlaying } = player;
      return { viewing, feed, arrivedAtMs, client: booking.caller, seat: isPlaying ? { feed } : undefined };
    });
    return [...this.http.places.all, ...sessions];
  }

  status(): ReturnType<Viewers['status']> {
    const { current, connected, admitted } = this.http.status();
    const rtsp = this.rtspStatus() ?? { sessions: 0, playing: 0, admitted: 0 };
    return {
      current: current + rtsp.sessions,
      connected: connected + rtsp.playing,
      admitted: admitted + rtsp.admitted,
    };
  }

  rtspStatus(): RtspStatus | null {
    return this.rtsp?.status() ?? null;
  }
}
