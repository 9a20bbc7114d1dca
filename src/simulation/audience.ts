import type { Resource } from '../admission/admission.js';
import { exponential, type Random } from '../base/random.js';
import type { DiskFile } from '../disk/disk.js';
import type { Engine } from '../scheduler/engine.js';
import type { Group } from '../scheduler/reservation.js';
import { Experience, SimulatedViewer, type SimulatedTitle } from './simulated-viewer.js';

const HOUR_MS = 3_600_000;

export interface Habits {
  /** The viewers offered at any time: always exactly so many or, with `poisson`, so many on average. */
  readonly streams: number;
  readonly poisson: boolean;
  /** The time over which the first of them arrive. */
  readonly rampMs: number;
  /** The mean of a viewer's stay. This and the next three are exponentially distributed. */
  readonly watchMs: number;
  readonly jumpsPerHour: number;
  readonly pausesPerHour: number;
  readonly pauseMs: number;
  /** The play time that a player fetches ahead. */
  readonly playerBufferMs: number;
}

export const DEFAULT_HABITS: Omit<Habits, 'streams'> = {
  poisson: false,
  rampMs: 60_000,
  watchMs: 1_800_000,
  jumpsPerHour: 6,
  pausesPerHour: 2,
  pauseMs: 20_000,
  playerBufferMs: 0,
};

export interface Shelf {
  readonly titles: readonly SimulatedTitle[];
  /** Every group has every title. */
  readonly groups: readonly Group[];
  readonly filesOf: (title: SimulatedTitle, group: Group) => readonly DiskFile[];
}

/** Viewers who come, jump, pause and leave at random. Each picks any title, and begins at a random phase of it. */
export class Audience {
  readonly experience = new Experience();
  readonly viewers = new Set<SimulatedViewer>();
  readonly refused: Record<Resource, number> = { disk: 0, network: 0, memory: 0 };
  admitted = 0;
  jumps = 0;
  pauses = 0;
  private readonly timers = new Set<{ cancel(): void }>();

  constructor(
    private readonly engine: Engine,
    private readonly shelf: Shelf,
    private readonly habits: Habits,
    private readonly random: Random,
  ) {}

  start(): void {
    const { streams, rampMs, poisson, watchMs } = this.habits;
    for (let i = 0; i < streams; i++) this.after(rampMs * this.random(), () => this.arrive());
    if (poisson) this.repeat(watchMs / streams, () => (this.arrive(), true));
  }

  stop(): void {
    for (const timer of this.timers) timer.cancel();
    for (const viewer of this.viewers) viewer.leave();
    this.viewers.clear();
  }

  private arrive(): void {
    const { engine, shelf, habits, random } = this;
    const title = shelf.titles[Math.floor(random() * shelf.titles.length)]!;
    const reservation = engine.reserve(shelf.groups, title);
    let viewer: SimulatedViewer | undefined;
    if (typeof reservation === 'string') {
      this.refused[reservation]++;
    } else {
      const aheadBlocks = Math.round(habits.playerBufferMs / engine.admission.rules.roundMs);
      const files = shelf.filesOf(title, reservation.group);
      viewer = new SimulatedViewer(title, reservation, files, aheadBlocks, engine.clock, this.experience);
      this.watch(viewer);
    }
    // One who was refused stays away for as long as the viewing would have lasted.
    this.after(exponential(random, habits.watchMs), () => {
      if (viewer && this.viewers.delete(viewer)) viewer.leave();
      if (!habits.poisson) this.arrive();
    });
  }

  private watch(viewer: SimulatedViewer): void {
    const { habits, random } = this;
    const goAnywhere = () => viewer.goTo(Math.floor(random() * viewer.blocks));
    this.admitted++;
    this.viewers.add(viewer);
    goAnywhere();
    const whileWatching = (perHour: number, action: () => void) =>
      this.repeat(HOUR_MS / perHour, () => {
        if (this.viewers.has(viewer) && !viewer.paused) action();
        return this.viewers.has(viewer);
      });
    whileWatching(habits.jumpsPerHour, () => {
      this.jumps++;
      goAnywhere();
    });
    whileWatching(habits.pausesPerHour, () => {
      this.pauses++;
      viewer.paused = true;
      this.after(exponential(random, habits.pauseMs), () => {
        viewer.paused = false;
        // The paper's viewer keeps nothing over a pause, and resumes as after a jump.
        if (!this.engine.admission.rules.workAhead && this.viewers.has(viewer)) viewer.goTo(viewer.block);
      });
    });
  }

  /** A Poisson process, which ends when `action` returns false. */
  private repeat(meanGapMs: number, action: () => boolean): void {
    if (!Number.isFinite(meanGapMs)) return;
    this.after(exponential(this.random, meanGapMs), () => {
      if (action()) this.repeat(meanGapMs, action);
    });
  }

  private after(delayMs: number, action: () => void): void {
    // A real timer cannot wait longer than this, and no real-time run lasts so long.
    const timer = this.engine.clock.after(Math.min(delayMs, 2 ** 31 - 1), () => {
      this.timers.delete(timer);
      action();
    });
    this.timers.add(timer);
  }
}
