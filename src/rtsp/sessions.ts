import type { Booking } from './reception.js';
import { Session, type SessionParts } from './session.js';

export interface SessionsParts extends Pick<SessionParts, 'clock' | 'log' | 'desk' | 'reception'> {
  readonly timeoutMs: () => number;
  /** Tells whatever else uses the link. `viewer` stands for one session. */
  readonly onSent: (bytes: number, viewer: object) => void;
  readonly onEnded: (session: Session) => void;
}

/** Every session of a host. Admission bounds their number. */
export class Sessions {
  /** Since the start. */
  readonly counts = { admitted: 0, sentBytes: 0, lateFrames: 0 };
  private readonly byId = new Map<string, Session>();
  private onQuiet: (() => void)[] = [];

  constructor(private readonly parts: SessionsParts) {}

  get all(): Session[] {
    return [...this.byId.values()];
  }

  find(id: string): Session | undefined {
    return this.byId.get(id);
  }

  open(booking: Booking): Session {
    const { parts, counts } = this;
    const events = {
      onSent(bytes: number, viewer: Session) {
        counts.sentBytes += bytes;
        parts.onSent(bytes, viewer);
      },
      onLate: () => counts.lateFrames++,
      onStopped: (session: Session) => this.stopped(session),
    };
    const session = new Session({ ...parts, ...events }, booking, parts.timeoutMs());
    this.byId.set(session.id, session);
    counts.admitted++;
    parts.desk.requested(booking.title, booking.whole, booking.viewing);
    return session;
  }

  /** Resolves when none is playing. */
  quiet(): Promise<void> {
    return this.isQuiet() ? Promise.resolve() : new Promise((resolve) => this.onQuiet.push(resolve));
  }

  private stopped(session: Session): void {
    if (session.isEnded && this.byId.delete(session.id)) this.parts.onEnded(session);
    if (this.onQuiet.length > 0 && this.isQuiet()) for (const resolve of this.onQuiet.splice(0)) resolve();
  }

  private isQuiet(): boolean {
    return this.all.every(({ player }) => !player.isPlaying);
  }
}
