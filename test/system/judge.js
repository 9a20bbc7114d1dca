import { knownError } from '../../dist/http/failures.js';
import { wouldFit } from './room.js';

/** How long the daemon has to notice that a disk is slower, and to shed viewers. */
const NOTICE_MS = 15_000;
/** How long a viewer's buffer may show a fault that has ended. */
const AFTERMATH_MS = 10_000;
/** The longest that a viewer whom no fault has touched may wait to play. */
const WAIT_MS_MAX = 20_000;
/** How long it has to find a viewer who was shed any room that there is. */
const RESEAT_MS = 3000;
const LOOK_EVERY_MS = 1000;
/** The daemon may take a disk to be this many times slower than it is. */
const MODEL_ERROR = 1.1;
/** Its model may move by this much between two of its looks for room. */
const MODEL_NOISE = 1.02;
/** The most newer viewers whose place one may take. */
const DISPLACED_MAX = 8;

const isAlone = ({ seating: { reservation } }) => reservation && !reservation.rides;
const isAdrift = (viewing) =>
  [...(viewing?.followers ?? [])].some(({ reserved }) => reserved?.lane === 'spare' && !reserved.convoy);

/** Holds the daemon to its promise. It knows the faults from the world, and the seating from the daemon. */
export class Judge {
  /** The versions that each ETag may still stand for. */
  versions = new Map();
  /** For each player, platter and title, the last fault that touched it: `{ cause, untilMs }`. */
  excuses = new WeakMap();
  slowdowns = new Map();
  capacityLostAtMs = -Infinity;
  /** For each platter, when it last did not answer, and the slowest that it has lately been: `{ slowdown, atMs }`. */
  silentAtMs = new Map();
  slowest = new Map();
  /** For each player who is shed, when room was last looked for, and when there last was none. */
  shed = new WeakMap();
  versionCounts = new Map();

  constructor(world) {
    this.world = world;
  }

  received({ id, title, offset }, etag, bytes) {
    const key = `${title.path} ${etag}`;
    const matching = (this.versions.get(key) ?? title.versions).filter(
      (version) =>
        version.compare(bytes, 0, bytes.length, offset, Math.min(version.length, offset + bytes.length)) === 0,
    );
    if (matching.length === 0) this.world.fail(`${id} got wrong bytes of ${title.path} at ${offset}`);
    this.versions.set(key, matching);
    this.world.tally.comparedBytes += bytes.length;
  }

  stalled(player) {
    const cause = this.excuseOf(player);
    this.world.count('stalls', cause ?? 'no fault');
    if (!cause) this.world.fail(`${this.describe(player)} stalled`);
  }

  waited(player, waitedMs) {
    if (this.excuseOf(player)) player.waitedMs = 0;
    else if (waitedMs > WAIT_MS_MAX) this.world.fail(`${this.describe(player)} has waited for ${WAIT_MS_MAX} ms`);
  }

  /** With no `error`, the daemon has closed the connection. No fault excuses an error in an added title. */
  turnedAway(player, error) {
    const { world } = this;
    const { title, viewing, connection, habit } = player;
    this.observe();
    // Whoever takes nothing for this long loses the place, even one who has the title's end and is still playing it.
    const hasLapsed = world.clock.now() - player.tookAtMs >= world.config.viewers.resume;
    const isRefusal = error && knownError(error)?.status === 503 && !connection.headersSent && (!viewing || hasLapsed);
    const wasSilent = !error && hasLapsed;
    const isExcused = wasSilent || (this.excuseOf(player) && !(title.isAdded && error));
    if (habit !== 'checker' && (isRefusal || isExcused)) world.tally[isRefusal ? 'refusals' : 'cutOff']++;
    else world.fail(`${this.describe(player)} was turned away: ${error?.stack ?? 'its connection was closed'}`);
  }

  /** The added titles that would have no sound copy without this platter or file. */
  titlesLostWithout(lacking) {
    const { platters, absentPlatters, stored } = this.world;
    const present = platters.filter((platter) => platter !== lacking && !absentPlatters.has(platter));
    const manifests = present.flatMap((platter) => platter.soundStripes(lacking));
    const isWhole = ({ copy, disks }) => manifests.filter((other) => other.copy === copy).length === disks.length;
    const sound = new Set(manifests.filter(isWhole).map(({ title }) => title.path));
    return [...stored].filter(({ path }) => !sound.has(path));
  }

  /** Call it at every step, before the players move. */
  observe() {
    const { world } = this;
    const { host, origin } = world;
    const nowMs = world.clock.now();
    for (const platter of world.platters) {
      if (platter.slowdown > (this.slowdowns.get(platter) ?? 1))
        this.excuse(platter, 'a disk had just slowed', NOTICE_MS);
      this.slowdowns.set(platter, platter.slowdown);
      const slowest = this.slowest.get(platter);
      if (!this.isRecent(slowest?.atMs) || platter.slowdown >= slowest.slowdown)
        this.slowest.set(platter, { slowdown: platter.slowdown, atMs: nowMs });
      if (platter.hang || platter.isDead) {
        this.excuse(platter, 'its disk did not answer');
        this.silentAtMs.set(platter, nowMs);
      }
      if (platter.hang || platter.slowdown > 1 || world.absentPlatters.has(platter)) this.capacityLostAtMs = nowMs;
    }
    for (const title of world.titles.filter(({ isAdded }) => !isAdded)) {
      if (origin.fault) this.excuse(title, 'the origin failed');
      // The old version is served until it is stale, and its viewers are cut off where it lacks bytes.
      if (title.versions.length > (this.versionCounts.get(title) ?? 1))
        this.excuse(title, 'the title changed', 120_000);
      this.versionCounts.set(title, title.versions.length);
    }
    const places = new Map([...host.viewers.places.all].map((place) => [place.client.id, place]));
    for (const player of world.players) {
      const viewing = (player.viewing = places.get(player.id)?.viewing ?? player.viewing);
      const disks = viewing?.seating.group.map((scheduler) => host.platterOf(scheduler)) ?? world.platters;
      // A relayed viewer reads from the cache's disks once the origin has failed it.
      const borrowed = disks.length === 0 ? (viewing.title.entry.file?.disks ?? []) : [];
      disks.push(...borrowed.map(({ path }) => world.platters.find(({ folder }) => folder === path)));
      for (const touched of [player.title, ...disks]) {
        const cause = this.excuseOf(touched);
        if (cause) this.excuse(player, cause, this.excuses.get(touched).untilMs - nowMs);
      }
      if (isAdrift(viewing)) this.excuse(player, 'it had left its convoy');
      if (viewing && !viewing.seating.reservation) this.checkShed(player);
      else this.shed.delete(player);
    }
  }

  checkShed(player) {
    const { world } = this;
    const { viewing, title } = player;
    const nowMs = world.clock.now();
    const fail = (text) => world.fail(`${this.describe(player)} is shed, though ${text}`);
    this.excuse(player, 'it was shed');
    if (!this.shed.has(player)) {
      world.tally.shed++;
      world.note(`${this.describe(player)} is shed`);
      // The cache may evict a title that nobody is reading, and give it a new home on disks that have no room.
      const mayBeEvicted = !title.isAdded && viewing.followers.size === 0;
      if (!this.isRecent(this.capacityLostAtMs) && !this.hasFlaw(title) && !mayBeEvicted)
        fail('no fault took capacity away');
    }
    const shed = this.shed.get(player) ?? { lookedAtMs: -Infinity, roomlessAtMs: nowMs };
    this.shed.set(player, shed);
    if (nowMs - shed.lookedAtMs < LOOK_EVERY_MS) return;
    shed.lookedAtMs = nowMs;
    const room = viewing.followers.size > 0 && !this.hasFlaw(title) && this.roomFor(viewing);
    if (!room) shed.roomlessAtMs = nowMs;
    else if (nowMs - shed.roomlessAtMs > RESEAT_MS) fail(room);
  }

  /** Says where a viewer who is shed could be seated, if anywhere. */
  roomFor(viewing) {
    const { host, players } = this.world;
    for (const { disks } of viewing.title.copies()) {
      if (disks.some((disk) => this.isRecent(this.silentAtMs.get(host.platterOf(disk))))) continue;
      if (this.hasRoom(viewing, disks)) return `${disks[0].id} has room`;
      const isJunior = (other) =>
        other?.serial > viewing.serial && isAlone(other) && other.seating.group.some((disk) => disks.includes(disk));
      const juniors = [...players].map((player) => player.viewing).filter(isJunior);
      const newest = juniors.sort((a, b) => b.serial - a.serial).slice(0, DISPLACED_MAX);
      // The order must be right by the daemon's own model, whatever the truth.
      if (newest.length > 0 && wouldFit(viewing, disks, ({ tracker }) => MODEL_NOISE * tracker.slowdown, newest))
        return `newer viewers on ${disks[0].id} are not`;
    }
    return undefined;
  }

  /** By the disks' true speed, whatever the daemon believes. */
  hasRoom(viewing, disks) {
    return wouldFit(viewing, disks, (disk) => MODEL_ERROR * this.slowest.get(this.world.host.platterOf(disk)).slowdown);
  }

  isRecent(atMs = -Infinity) {
    return this.world.clock.now() - atMs <= AFTERMATH_MS;
  }

  /** Whether a copy of it has been found damaged, which drives its viewers to the others. */
  hasFlaw({ path }) {
    const titles = [...this.world.host.storage.workshop.array.titles()].filter((title) => title.path === path);
    return titles.some(({ copies }) => copies.some(({ state }) => state !== 'good'));
  }

  excuse(touched, cause, forMs = AFTERMATH_MS) {
    const untilMs = this.world.clock.now() + forMs;
    if (untilMs > (this.excuses.get(touched)?.untilMs ?? 0)) this.excuses.set(touched, { cause, untilMs });
  }

  excuseOf(touched) {
    const excuse = this.excuses.get(touched);
    return excuse && this.world.clock.now() <= excuse.untilMs ? excuse.cause : undefined;
  }

  describe({ id, title, offset, viewing }) {
    const disks = viewing?.seating.group.map((scheduler) => scheduler.id).join(' and ');
    return `${id} (${title.path} at ${offset}, on ${disks || 'no disk'})`;
  }
}
