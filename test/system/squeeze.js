import { sleep } from '../../dist/base/clock.js';
import { Platter } from './platter.js';
import { Title } from './titles.js';
import { World } from './world.js';

/** More than a disk can carry. */
const TITLES_PER_DISK = 18;
const TITLE_SECONDS = 90;
const FAULT_MS = 45_000;
const RECOVERY_MS = 20_000;

const rateOf = ({ title }) => title.timeline.meanBytesPerSecond;

/**
 * Full disks lose capacity for longer than any buffer lasts. Each viewer watches a long title of its own, so that nobody
 * leaves and memory serves nobody: either some are shed, or all stall.
 */
export class Squeeze extends World {
  /** The disk of each player who had a reservation at the last step, oldest first. */
  seated = new Map();

  furnish() {
    const diskCount = this.pick([1, 1, 2]);
    this.platters = Array.from({ length: diskCount }, (_, index) => new Platter(`/simulated/${index}`, 1e9));
    this.titles = Array.from(
      { length: TITLES_PER_DISK * diskCount },
      (_, index) => new Title(`${index}.mp4`, true, this.random, TITLE_SECONDS),
    );
    return { memory: `${16 * diskCount}MiB`, placement: { copies: diskCount }, replication: { manager: 'none' } };
  }

  async play() {
    const { clock, host, platters, tally } = this;
    for (const title of this.titles) {
      this.arrive(title, 'steady');
      await sleep(clock, 400 / platters.length);
    }
    await sleep(clock, 5000);
    const platter = this.pick(platters);
    const fault = this.pick(['a disk slows down', 'a disk dies'].slice(0, platters.length));
    platter.isDead = fault === 'a disk dies';
    if (platter.isDead) this.absentPlatters.add(platter);
    else platter.slowdown = 1.8 + 1.5 * this.random();
    this.count('faults', fault);
    this.note(`${fault}: ${platter.folder}, with ${this.players.size} viewers in and ${tally.refusals} refused`);
    await sleep(clock, FAULT_MS);
    platter.slowdown = 1;
    await sleep(clock, RECOVERY_MS);
    for (const player of [...this.players]) player.leave();
    await this.until('given back', () => host.holdings());
    await host.stop(true);
  }

  /** The judge leaves the daemon time to put a shedding right. Here its number and order must be right from the start. */
  step() {
    super.step();
    const before = [...this.seated];
    const holders = [...this.players].filter(({ viewing }) => viewing?.seating.reservation);
    this.seated = new Map(holders.map((player) => [player, player.viewing.seating.group[0]]));
    for (const [index, [player, disk]] of before.entries()) {
      if (player.hasLeft || this.seated.has(player)) continue;
      const fail = (text) => this.fail(`${this.judge.describe(player)} is shed ${text}`);
      if (this.judge.hasRoom(player.viewing, player.viewing.seating.group)) fail('from a disk that could carry it');
      const spared = before.slice(index + 1).filter(([newer, was]) => was === disk && this.seated.get(newer) === disk);
      // Newer viewers may have room that is too small for this one, but not twice its size.
      if (spared.reduce((sum, [newer]) => sum + rateOf(newer), 0) > 2 * rateOf(player))
        fail(`before ${spared.length} newer viewers of ${disk.id}`);
    }
  }
}
