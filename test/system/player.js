import { Connection } from './connection.js';

/** It begins to play, and goes on after a stall, once it has this much. */
const START_MS = 1000;
/** The means of the times between one viewer's jumps, pauses and departures. */
const EVERY_MS = { jump: 45_000, pause: 90_000, leave: 120_000 };
const PAUSE_MS_MAX = 12_000;

/** A viewer, who compares every byte, and tells the world's judge of every stall and failed response. */
export class Player {
  isPlaying = false;
  hasLeft = false;
  pausedUntilMs = 0;

  /** A `steady` one watches from start to end, and a `checker` takes all at once. */
  constructor(world, title, habit) {
    const { random } = world;
    Object.assign(this, { world, title, habit, host: world.host, id: `viewer-${++world.tally.arrivals}` });
    this.bufferMs = habit === 'checker' ? Infinity : 1500 + 10_000 * random() ** 2;
    this.rangeBytes = random() < 0.2 ? 500_000 : Infinity;
    this.jump(habit === 'restless' && random() < 0.3 ? random() * title.timeline.durationMs : 0);
  }

  tick(stepMs) {
    const { world, title } = this;
    const { durationMs } = title.timeline;
    const happens = (what) => this.habit === 'restless' && world.random() < stepMs / EVERY_MS[what];
    if (happens('leave')) return this.leave();
    if (happens('jump')) return this.jump(world.random() * durationMs);
    if (happens('pause')) this.pausedUntilMs = world.clock.now() + world.random() * PAUSE_MS_MAX;
    const has = (aheadMs) => this.offset >= Math.floor(title.timeline.offsetAt(this.playedMs + aheadMs));
    if (world.clock.now() < this.pausedUntilMs) return;
    if (!this.isPlaying) {
      this.isPlaying = has(START_MS);
      if (!this.isPlaying) world.judge.waited(this, (this.waitedMs += stepMs));
    } else if (has(stepMs)) {
      this.playedMs += stepMs;
      world.tally.playedMs += stepMs;
    } else {
      this.isPlaying = false;
      this.waitedMs = 0;
      world.judge.stalled(this);
    }
    if (this.playedMs >= durationMs) this.leave();
    else this.take();
  }

  leave() {
    this.hasLeft = true;
    this.connection.destroy();
    this.world.players.delete(this);
  }

  jump(toMs) {
    Object.assign(this, { playedMs: toMs, waitedMs: 0, isPlaying: false });
    this.offset = Math.floor(this.title.timeline.offsetAt(toMs));
    this.connection?.destroy();
    void this.request();
  }

  async request() {
    const { world, title, host, id } = this;
    const end = Math.min(title.sizeBytes, this.offset + this.rangeBytes);
    const connection = (this.connection = new Connection(this.offset, end, () => this.take()));
    const client = { address: id, agent: 'player', id, choseId: true };
    const error = await host.route.answer(title.path, { path: title.path, query: '' }, client, connection).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (this.hasLeft || connection !== this.connection) return;
    if (error || this.offset < end) {
      world.judge.turnedAway(this, error);
      this.leave();
    } else if (end < title.sizeBytes) void this.request();
    else if (this.habit === 'checker') this.leave();
  }

  /** The bytes are compared at the last moment, so that a page which is reused too soon shows. */
  take() {
    const { connection, title } = this;
    if (!connection.pending || this.offset > title.timeline.offsetAt(this.playedMs + this.bufferMs)) return;
    const { bytes, done } = connection.pending;
    connection.pending = undefined;
    this.world.judge.received(this, connection.etag, bytes);
    this.offset += bytes.length;
    this.tookAtMs = this.world.clock.now();
    done();
  }
}
