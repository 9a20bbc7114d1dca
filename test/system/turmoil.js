import { sleep } from '../../dist/base/clock.js';
import { exponential } from '../../dist/base/random.js';
import { sampler, zipfShares } from '../../dist/simulation/zipf.js';
import { FAULTS } from './faults.js';
import { Platter } from './platter.js';
import { Title } from './titles.js';
import { World } from './world.js';

const FAULT_EVERY_MS = 8000;
const CROWD_EVERY_MS = 100_000;

/** Restless viewers of short titles, under every kind of fault at once. */
export class Turmoil extends World {
  furnish() {
    const diskCount = this.pick([3, 4, 4, 5]);
    const diskBytes = this.pick([130e6, 250e6]) / diskCount;
    this.platters = Array.from({ length: diskCount }, (_, index) => new Platter(`/simulated/${index}`, diskBytes));
    this.titles = Array.from({ length: 12 }, (_, index) => new Title(`${index}.mp4`, index % 3 !== 1, this.random));
    this.arrivalMs = this.pick([1500, 3000, 6000]) / diskCount;
    this.note(`an arrival every ${Math.round(this.arrivalMs)} ms`);
    return {
      memory: this.pick(['32MiB', '64MiB']),
      placement: { copies: 2, width: diskCount > 3 ? this.pick([1, 1, 2]) : 1 },
      replication: { manager: this.pick(['explicit', 'explicit', 'implicit-lru', 'none']), slot: '10s' },
      cache: { capacity: this.pick(['8MB', '50MB']), segment: '256KiB' },
    };
  }

  async play(durationMs) {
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

  /** Begins `action` at random times until `endMs`, and waits for all that it began. */
  async repeat(meanMs, endMs, action) {
    const begun = [];
    for (;;) {
      await sleep(this.clock, Math.min(endMs - this.clock.now() + 1, exponential(this.random, meanMs)));
      if (this.clock.now() >= endMs) return Promise.all(begun);
      begun.push(action()?.catch((error) => this.fail(error.stack)));
    }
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
}
