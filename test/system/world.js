import { createHash } from 'node:crypto';
import { sleep, VirtualClock } from '../../dist/base/clock.js';
import { exponential, seededRandom } from '../../dist/base/random.js';
import { checkConfig } from '../../dist/daemon/config-file.js';
import { sampler, zipfShares } from '../../dist/simulation/zipf.js';
import { DISK_TIMEOUT_MS, FAULTS } from './faults.js';
import { Host } from './host.js';
import { Judge } from './judge.js';
import { Origin, ORIGIN_TIMEOUT_MS } from './origin.js';
import { Platter } from './platter.js';
import { Player } from './player.js';
import { inhabit } from './stand-ins.js';
import { Title } from './titles.js';

const STEP_MS = 200;
const FAULT_EVERY_MS = 8000;
const CROWD_EVERY_MS = 100_000;
/** For places to expire and jobs to end, once the faults and the viewers have. */
const CALM_MS_MAX = 900_000;

/** One run: a seed chooses the array, its titles, the audience and the faults. */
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
    const diskCount = this.pick([3, 4, 4, 5]);
    const diskBytes = this.pick([130e6, 250e6]) / diskCount;
    this.platters = Array.from({ length: diskCount }, (_, index) => new Platter(`/simulated/${index}`, diskBytes));
    this.titles = Array.from({ length: 12 }, (_, index) => new Title(`${index}.mp4`, index % 3 !== 1, random));
    this.origin = new Origin(this.titles, random);
    this.judge = new Judge(this);
    this.arrivalMs = this.pick([1500, 3000, 6000]) / diskCount;
    const settings = {
      memory: this.pick(['32MiB', '64MiB']),
      placement: { copies: 2, width: diskCount > 3 ? this.pick([1, 1, 2]) : 1 },
      replication: { manager: this.pick(['explicit', 'explicit', 'implicit-lru', 'none']), slot: '10s' },
      cache: { capacity: this.pick(['8MB', '50MB']), segment: '256KiB' },
    };
    this.note(`${diskCount} disks, an arrival every ${Math.round(this.arrivalMs)} ms, ${JSON.stringify(settings)}`);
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
    const endMs = this.clock.now() + durationMs;
    const popular = sampler(zipfShares(this.titles.length, 0.8), this.random);
    const choose = () => this.titles[popular()];
    const faults = Object.entries(FAULTS);
    await Promise.all([
      this.repeat(this.arrivalMs, endMs, () => this.arrive(choose(), 'restless')),
      this.repeat(CROWD_EVERY_MS, endMs, () => this.crowd(choose())),
      this.repeat(FAULT_EVERY_MS, endMs, () => this.inject(...this.pick(faults))),
    ]);
    await this.windUp();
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

  /** Begins `action` at random times until `endMs`, and waits for all that it began. */
  async repeat(meanMs, endMs, action) {
    const begun = [];
    for (;;) {
      await sleep(this.clock, Math.min(endMs - this.clock.now() + 1, exponential(this.random, meanMs)));
      if (this.clock.now() >= endMs) return Promise.all(begun);
      begun.push(action()?.catch((error) => this.fail(error.stack)));
    }
  }

  arrive(title, habit) {
    if (this.host.isServing) this.players.add(new Player(this, title, habit));
  }

  /** More than a disk could carry come to one title within seconds. */
  async crowd(title) {
    this.note(`a crowd comes to ${title.path}`);
    for (let count = 0; count < 40; count++) {
      this.arrive(title, this.pick(['steady', 'restless']));
      await sleep(this.clock, exponential(this.random, 200));
    }
  }

  async inject(name, fault) {
    await fault(this, (detail) => {
      this.count('faults', name);
      this.note(`${name}: ${detail}`);
    });
  }

  /** Everyone leaves, a scrub has the array mend itself, and every title is read once more. */
  async windUp() {
    const { host, judge, titles } = this;
    this.note('the faults are over');
    await sleep(this.clock, 20_000);
    for (const player of [...this.players]) player.leave();
    await host.admin.scrub().ended;
    const isSound = ({ path }) => {
      const { copies = [] } = host.storage.workshop.array.added(path) ?? {};
      return copies.length >= this.config.placement.copies && copies.every(({ state }) => state === 'good');
    };
    await this.until('mended', () => [...this.stored].filter((title) => !isSound(title)).map(({ path }) => path));
    await this.until('stored', () => judge.titlesLostWithout().map(({ path }) => path));
    await this.until('given back', () => host.holdings());
    for (const title of titles) {
      this.arrive(title, 'checker');
      await this.until('read', () => [...this.players].map(({ title: { path } }) => path));
    }
    await this.until('given back', () => host.holdings());
    await host.stop(true);
  }

  async until(done, listLeft) {
    for (let waitedMs = 0; listLeft().length > 0; waitedMs += 1000) {
      if (waitedMs > CALM_MS_MAX) throw new Error(`never ${done}: ${listLeft().join(', ')}`);
      await sleep(this.clock, 1000);
    }
  }
}
