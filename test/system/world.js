import { createHash } from 'node:crypto';
import { sleep, VirtualClock } from '../../dist/base/clock.js';
import { seededRandom } from '../../dist/base/random.js';
import { checkConfig } from '../../dist/daemon/config-file.js';
import { DISK_TIMEOUT_MS } from './faults.js';
import { Host } from './host.js';
import { Judge } from './judge.js';
import { Origin, ORIGIN_TIMEOUT_MS } from './origin.js';
import { Player } from './player.js';
import { inhabit } from './stand-ins.js';

const STEP_MS = 200;
/** For places to expire and jobs to end, once the faults and the viewers have. */
const CALM_MS_MAX = 900_000;

/**
 * One run of a scene. A scene's `furnish` sets `platters` and `titles` and returns the daemon's settings, and its `play`
 * brings the audience and the faults. The seed makes every choice.
 */
export class World {
  clock = new VirtualClock();
  players = new Set();
  /** The added titles whose copies have all been acknowledged. */
  stored = new Set();
  busyPlatters = new Set();
  /** Those whose bytes cannot be counted on. */
  absentPlatters = new Set();
  journal = [];
  failure = undefined;
  tally = { arrivals: 0, refusals: 0, shed: 0, cutOff: 0, playedMs: 0, comparedBytes: 0, stalls: {}, faults: {} };

  constructor(seed) {
    const random = (this.random = seededRandom((this.seed = seed)));
    inhabit(this);
    const settings = this.furnish();
    this.origin = new Origin(this.titles, random);
    this.judge = new Judge(this);
    this.note(`${this.platters.length} disks, ${JSON.stringify(settings)}`);
    this.config = checkConfig({
      ...settings,
      disk: this.platters.map(({ folder }) => ({ path: folder })),
      origin: { url: 'http://origin.invalid/', timeout: `${ORIGIN_TIMEOUT_MS}ms` },
      faults: { timeout: `${DISK_TIMEOUT_MS}ms` },
      viewers: { resume: '15s' },
    });
  }

  /** Resolves at the end, or at the first failure. Equal digests mean equal runs. */
  async run(durationMs) {
    const failed = new Promise((resolve) => (this.onFailure = resolve));
    const lived = this.live(durationMs).catch((error) => this.fail(error.stack));
    await this.clock.settle(Promise.race([lived, failed]));
    const { seed, failure, tally, journal } = this;
    const digest = createHash('sha256')
      .update(JSON.stringify([journal, tally]))
      .digest('hex')
      .slice(0, 12);
    return { seed, failure, digest, tally, journal };
  }

  note(text) {
    this.journal.push(`${(this.clock.now() / 1000).toFixed(2)} s: ${text}`);
  }

  fail(text) {
    if (this.failure) return;
    this.note(text);
    this.failure = this.journal.at(-1);
    this.onFailure();
  }

  count(table, name) {
    this.tally[table][name] = (this.tally[table][name] ?? 0) + 1;
  }

  pick(choices) {
    return choices[Math.floor(this.random() * choices.length)];
  }

  async restart(isOrderly) {
    for (const player of [...this.players]) player.leave();
    await this.host?.stop(isOrderly);
    this.onRestart?.();
    this.restarted = new Promise((resolve) => (this.onRestart = resolve));
    this.host = new Host(this);
    await this.host.start();
  }

  /** Waits for a daemon that serves. False if it ends before the work does. */
  async withHost(work) {
    while (!this.host.isServing) await sleep(this.clock, STEP_MS);
    const { host } = this;
    const done = work(host).catch((error) => {
      if (host.isServing) throw error;
    });
    await Promise.race([done, this.restarted]);
    return host.isServing;
  }

  async live(durationMs) {
    await this.restart();
    for (const title of this.titles.filter(({ isAdded }) => isAdded)) await this.add(title);
    this.step();
    await this.play(durationMs);
  }

  async add(title) {
    const bytes = (async function* () {
      yield title.versions[0];
    })();
    const job = await this.host.admin.addUpload(title.path, title.sizeBytes, bytes, new AbortController().signal);
    await job.ended;
    if (job.state !== 'done') throw new Error(`${title.path} was not added: ${job.error}`);
    this.stored.add(title);
  }

  step() {
    this.judge.observe();
    for (const player of [...this.players]) player.tick(STEP_MS);
    this.clock.after(STEP_MS, () => this.step());
  }

  arrive(title, habit) {
    if (this.host.isServing) this.players.add(new Player(this, title, habit));
  }

  async until(done, listLeft) {
    for (let waitedMs = 0; listLeft().length > 0; waitedMs += 1000) {
      if (waitedMs > CALM_MS_MAX) throw new Error(`never ${done}: ${listLeft().join(', ')}`);
      await sleep(this.clock, 1000);
    }
  }
}
