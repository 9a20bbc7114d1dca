import type { FrontDesk } from '../cache/front-desk.js';
import { entryAt, framesFrom } from '../media/frames/seeking.js';
import type { TitleFeed } from '../replication/title-feed.js';
import type { Viewing } from '../replication/viewing.js';
import { ClosedError, FeedCursor } from './feed-cursor.js';
import type { Range } from './headers.js';
import { keyFramesFrom, type KeyPlan } from './key-frames.js';
import { Playout, type PlayoutParts } from './playout.js';
import type { Booking, Reception } from './reception.js';

/** The stream clock moves on by this much at a jump, so that no player takes old packets for new. */
const JUMP_MS = 100;
/** A client that names the place where it paused, to the millisecond, means to resume. */
const SAME_PLACE_MS = 1;

export interface PlayerParts extends PlayoutParts {
  readonly desk: FrontDesk;
  readonly reception: Reception;
}

/** One way through the title: from one entry, at one scale. */
interface Run {
  readonly playout: Playout;
  readonly main: FeedCursor;
  readonly entryMs: number;
}

/** Where a session is in its title, and how fast it goes. */
export class Player {
  scale = 1;
  /** Fast forward or rewind, with what was booked for it. */
  private trick: { readonly plan: KeyPlan; readonly viewing: Viewing } | undefined;
  private run: Run | undefined;
  private cursors: FeedCursor[] = [];
  /** Where it stood when it last had a run. */
  private left = { positionMs: 0, streamMs: 0 };
  private hasBegun = false;
  private isClosed = false;

  constructor(
    private readonly parts: PlayerParts,
    private readonly booking: Booking,
  ) {}

  get viewing(): Viewing {
    return this.trick?.viewing ?? this.booking.viewing;
  }

  get feed(): TitleFeed | undefined {
    return this.run?.main.feed;
  }

  get isPlaying(): boolean {
    return this.run?.playout.isPlaying ?? false;
  }

  /** In the title, while it does not play. */
  get positionMs(): number {
    if (!this.run) return this.left.positionMs;
    const { entryMs, playout } = this.run;
    const positionMs = entryMs + (playout.positionMs - entryMs) * this.scale;
    return Math.max(0, Math.min(this.booking.programme.durationMs, positionMs));
  }

  /** Gets ready to play. If the scale is refused, nothing has changed. */
  async cue({ fromMs, toMs }: Range, scale: number): Promise<{ streamMs: number; start: () => void }> {
    const changesScale = scale !== this.scale;
    const plan = changesScale && scale !== 1 ? await this.parts.reception.plan(this.booking, scale) : undefined;
    if (this.isClosed) throw new ClosedError();
    const trick = plan && { plan, viewing: this.admitTrick(plan) };
    this.pause();
    const targetMs = fromMs ?? this.positionMs;
    if (changesScale || Math.abs(targetMs - this.positionMs) > SAME_PLACE_MS) this.endRun();
    if (changesScale) this.changeTrick(trick);
    const { playout, entryMs } = (this.run ??= await this.openRun(targetMs));
    const stopMs = toMs === undefined ? Infinity : entryMs + (toMs - entryMs) / scale;
    return { streamMs: playout.shiftMs + playout.positionMs, start: () => playout.play(stopMs) };
  }

  pause(): void {
    this.run?.playout.pause();
  }

  /** With `tells`, a client that is playing is told that its stream has ended. */
  close(tells: boolean): void {
    this.isClosed = true;
    if (tells) this.run?.playout.sayGoodbye();
    this.endRun();
    this.changeTrick(undefined);
  }

  /**
   * The viewer's own reservation is lent to the scale, which is booked at no less than it. So the viewer is charged for
   * one stream, and can always go back to normal play.
   */
  private admitTrick({ playable }: KeyPlan): Viewing {
    const { title, viewing: own, caller } = this.booking;
    const rateOf = ({ timeline }: typeof playable) => timeline.meanBytesPerSecond;
    const dearer = (a: typeof playable, b: typeof playable) => (rateOf(a) > rateOf(b) ? a : b);
    const { timeline, rough } = dearer(playable, own.playable!);
    const sent = dearer(playable.sent ?? playable, own.playable!.sent ?? own.playable!);
    const { reservation } = this.viewing.seating;
    reservation?.release();
    const viewing = this.parts.desk.admit(title, { timeline, rough, sent }, 0);
    if (typeof viewing === 'object') return viewing;
    reservation?.restore();
    throw this.parts.reception.refusal(viewing, title.path, caller);
  }

  private changeTrick(trick: Player['trick']): void {
    if (this.trick) this.parts.desk.release(this.trick.viewing);
    if (!trick) this.booking.viewing.seating.reservation?.restore();
    this.trick = trick;
    this.scale = trick?.plan.scale ?? 1;
  }

  private async openRun(targetMs: number): Promise<Run> {
    const { programme } = this.booking;
    const { desk } = this.parts;
    const plan = this.trick?.plan ?? this.booking.plan;
    const main = new FeedCursor(desk, this.viewing, { isFirst: !this.hasBegun, visitBytes: plan?.hops?.visitBytes });
    const cursors = { main, side: new FeedCursor(desk, this.viewing) };
    this.cursors = Object.values(cursors);
    this.hasBegun = true;
    try {
      const entry = await entryAt(programme, cursors, targetMs);
      const frames = plan
        ? keyFramesFrom({ programme, cursors, asked: main.asked }, entry, plan)
        : framesFrom(programme, cursors, entry);
      const entryMs = Math.max(0, entry.timeMs);
      const playout = new Playout(this.parts, frames, entryMs, plan !== undefined);
      playout.shiftMs = this.left.streamMs - entryMs;
      await playout.prepare();
      if (this.isClosed) throw new ClosedError();
      return { main, playout, entryMs };
    } catch (error) {
      this.endRun();
      throw error;
    }
  }

  private endRun(): void {
    const playout = this.run?.playout;
    playout?.pause();
    if (playout) this.left = { positionMs: this.positionMs, streamMs: playout.shiftMs + playout.sentToMs + JUMP_MS };
    for (const cursor of this.cursors.splice(0)) cursor.close();
    this.run = undefined;
  }
}
