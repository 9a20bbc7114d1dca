import { knownError } from '../../dist/http/failures.js';

/** How long the daemon has to notice that a disk is slower, and to shed viewers. */
const NOTICE_MS = 15_000;
/** How long a viewer's buffer may show a fault that has ended. */
const AFTERMATH_MS = 10_000;
/** The longest that a viewer whom no fault has touched may wait to play. */
const WAIT_MS_MAX = 20_000;
/** How long it has to find a viewer who was shed any room that there is. */
const RESEAT_MS = 3000;
/** A disk that is booked for less than this share of its transfer rate has room. */
const IDLE_SHARE = 0.25;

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
  shedAtMs = new WeakMap();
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
    const isRefusal = error && knownError(error)?.status === 503 && !connection.headersSent && !viewing;
    const wasSilent = !error && world.clock.now() - player.tookAtMs >= world.config.viewers.resume;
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
      if (platter.hang || platter.isDead) this.excuse(platter, 'its disk did not answer');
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
      else this.shedAtMs.delete(player);
    }
  }

  checkShed(player) {
    const { world, shedAtMs } = this;
    const { viewing, title } = player;
    const nowMs = world.clock.now();
    const fail = (text) => world.fail(`${this.describe(player)} is shed, though ${text}`);
    this.excuse(player, 'it was shed');
    if (!shedAtMs.has(player)) {
      world.tally.shed++;
      world.note(`${this.describe(player)} is shed`);
      if (nowMs - this.capacityLostAtMs > AFTERMATH_MS && !this.hasFlaw(title)) fail('no fault took capacity away');
    }
    if (!shedAtMs.has(player) || viewing.followers.size === 0) shedAtMs.set(player, nowMs);
    if (nowMs - shedAtMs.get(player) < RESEAT_MS || this.hasFlaw(title)) return;
    for (const { id, disks } of viewing.title.copies()) {
      if (disks.some((disk) => this.excuseOf(world.host.platterOf(disk)))) continue;
      const isJunior = ({ title: theirs, viewing: other }) =>
        theirs === title && other?.serial > viewing.serial && other.seating.copy.id === id && isAlone(other);
      const junior = [...world.players].find(isJunior);
      if (junior && !viewing.rides) fail(`${junior.id} is newer, and is not`);
      const isIdle = ({ ledger: { load, model } }) => load.meanBytesPerSecond < IDLE_SHARE * model.bytesPerSecond;
      if (disks.every(isIdle)) fail(`${disks[0].id} has room`);
    }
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
