import { DEFAULT_RULES } from '../../src/admission/rules.js';
import { VirtualClock } from '../../src/base/clock.js';
import { seededRandom } from '../../src/base/random.js';
import { EmulatedDisk } from '../../src/disk/emulated-disk.js';
import { MemoryDisk } from '../../src/disk/memory-disk.js';
import { ModelTracker } from '../../src/disk/model-tracker.js';
import { NAMED_MODELS } from '../../src/disk/named-models.js';
import { Feed } from '../../src/replication/feed.js';
import { Usher } from '../../src/replication/usher.js';
import { Engine } from '../../src/scheduler/engine.js';

/** Moves virtual time on, with a turn for promise callbacks at every step. */
export async function pass(clock, durationMs, stepMs = Math.max(50, durationMs / 200)) {
  for (let leftMs = durationMs; leftMs > 0; leftMs -= stepMs) {
    for (let turn = 0; turn < 8; turn++) await null;
    clock.advance(Math.min(leftMs, stepMs));
  }
  for (let turn = 0; turn < 8; turn++) await null;
}

/** A title with a copy on each group. `files` has each copy's stripes, and a copy whose `isGone` is set is not offered. */
export function titleOn(sizeBytes, groups, files, path = 'film') {
  const all = groups.map((disks, index) => ({
    id: `${path} ${index}`,
    disks,
    damaged: false,
    isGone: false,
    open: async () => files[index],
    readFailed() {},
  }));
  return { path, version: '1', sizeBytes, all, copies: () => all.filter(({ isGone }) => !isGone) };
}

/** Takes what is ready before `end`, and hands each piece to `check` with its offset. */
export function takeUpTo(feed, end, check) {
  while (feed.position < end) {
    const offset = feed.position;
    const loan = feed.take(end);
    if (!loan) return;
    check?.(loan.bytes, offset);
    loan.release();
  }
}

export function arrayOf(count, memory, rules = {}) {
  const clock = new VirtualClock();
  const engine = new Engine(clock, memory, { ...DEFAULT_RULES, jobShare: 0.02, ...rules });
  const usher = new Usher(engine);
  engine.conditionChanged = () => usher.review();
  const drives = Array.from({ length: count }, (_, index) => {
    const backing = new MemoryDisk(memory, 4096);
    const disk = new EmulatedDisk({ model: 'hdd-7200', backing, clock, random: seededRandom(index) });
    const drive = { backing, disk, fault: undefined };
    const read = disk.read.bind(disk);
    disk.read = (command, done) => {
      if (drive.fault === 'spins up') clock.after(10_000, () => read(command, done));
      else if (drive.fault !== 'hangs') read(command, (error) => done(drive.fault ? new Error('EIO') : error));
    };
    drive.scheduler = engine.addDisk(
      String(index),
      disk,
      new ModelTracker(NAMED_MODELS['hdd-7200'], clock, { mayBeFaster: false }),
    );
    return drive;
  });
  return { clock, engine, usher, drives };
}

/** One who is seated again has this long to be read for. */
const RESEATING_MS = 2000;

/** Plays from its first second of bytes on, and holds no more than that. `stallsShed` counts the stalls of when it was shed. */
export function player({ clock, usher }, title, playable, offset) {
  const viewing = usher.admit(title, playable, offset);
  if (typeof viewing === 'string') return undefined;
  const feed = new Feed(usher, clock, viewing, true);
  const state = { feed, playedMs: 0, stalls: 0, stallsShed: 0 };
  let shedAtMs = -Infinity;
  let timer;
  let fromMs = 0;
  state.jump = (toMs) => {
    state.playedMs = fromMs = toMs;
    feed.seek(Math.floor(playable.timeline.offsetAt(toMs)));
  };
  state.disconnect = () => (timer.cancel(), feed.close());
  state.leave = () => (state.disconnect(), usher.release(viewing));
  const step = () => {
    const { timeline } = playable;
    if (!viewing.seating.reservation) shedAtMs = clock.now();
    takeUpTo(feed, Math.ceil(timeline.offsetAt(state.playedMs + 1000)));
    if (feed.position >= timeline.offsetAt(state.playedMs + (state.playedMs > fromMs ? 250 : 1000)))
      state.playedMs += 250;
    else if (state.playedMs > fromMs) {
      state.stalls++;
      if (clock.now() - shedAtMs <= RESEATING_MS) state.stallsShed++;
    }
    timer = clock.after(250, step);
  };
  feed.seek(0);
  step();
  return state;
}
