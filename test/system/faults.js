// Each of these makes one thing go wrong, and resolves when it has been put right. None destroys a title's last sound copy.
import { sleep } from '../../dist/base/clock.js';
import { ORIGIN_FAULTS } from './origin.js';

export const DISK_TIMEOUT_MS = 12_000;

const lasting = (world, leastMs, mostMs) => sleep(world.clock, leastMs + (mostMs - leastMs) * world.random());

/** Runs a fault on a disk that has no other, and that the titles can do without if it `takesOut`. */
function onDisk(takesOut, fault) {
  return async (world, announce) => {
    const platter = world.pick(world.platters.filter((each) => !world.busyPlatters.has(each)));
    if (!platter || (takesOut && world.judge.titlesLostWithout(platter).length > 0)) return;
    world.busyPlatters.add(platter);
    announce(platter.folder);
    await fault(world, platter);
    world.busyPlatters.delete(platter);
    world.note(`mended: ${platter.folder}`);
  };
}

async function hang(world, platter, leastMs, mostMs) {
  await (platter.hang = lasting(world, leastMs, mostMs).then(() => (platter.hang = undefined)));
}

/** `rondo disk add`, until a daemon has stayed up for it. */
async function putBack(world, platter) {
  await lasting(world, 1000, 3000);
  const spec = world.config.disk.find(({ path }) => path === platter.folder);
  while (!(await world.withHost(({ storage }) => storage.attach(spec))));
  world.absentPlatters.delete(platter);
}

export const FAULTS = {
  'a disk dies': onDisk(true, async (world, platter) => {
    world.absentPlatters.add(platter);
    platter.isDead = true;
    await lasting(world, 20_000, 60_000);
    // Either a new drive takes its place, or it was only a cable.
    if (world.random() < 0.5) platter.format();
    platter.isDead = false;
    await putBack(world, platter);
  }),

  'a disk hangs': onDisk(true, async (world, platter) => {
    world.absentPlatters.add(platter);
    await hang(world, platter, DISK_TIMEOUT_MS, 3 * DISK_TIMEOUT_MS);
    await putBack(world, platter);
  }),

  'a disk pauses': onDisk(false, (world, platter) => hang(world, platter, 500, DISK_TIMEOUT_MS / 2)),

  'a disk slows down': onDisk(false, async (world, platter) => {
    platter.slowdown = 1.3 + 2 * world.random();
    await lasting(world, 20_000, 60_000);
    platter.slowdown = 1;
  }),

  'a disk fills up': onDisk(false, async (world, platter) => {
    platter.isFull = true;
    await lasting(world, 10_000, 60_000);
    platter.isFull = false;
  }),

  'a bit flips'(world, announce) {
    const { entries, folder } = world.pick(world.platters);
    const kind = world.random() < 0.75 ? /\/data$/ : /\/(stripes|cache)\//;
    const [path, file] = world.pick([...entries].filter(([name, each]) => kind.test(name) && each?.blocks.size)) ?? [];
    if (!file || file.isCorrupt || world.judge.titlesLostWithout(file).length > 0) return;
    announce(path);
    world.platters.find((platter) => platter.folder === folder).corrupt(file, world.random);
  },

  async 'the origin misbehaves'(world, announce) {
    if (world.origin.fault) return;
    announce((world.origin.fault = world.pick(ORIGIN_FAULTS)));
    await lasting(world, 2000, 20_000);
    world.origin.fault = undefined;
    world.note('mended: the origin');
  },

  'a title changes at the origin'(world, announce) {
    const title = world.pick(world.titles.filter(({ isAdded }) => !isAdded));
    announce(title.path);
    title.change(world.random);
  },

  'a scrub begins'(world, announce) {
    if (!world.host.isServing) return;
    announce('all titles');
    world.host.admin.scrub();
  },

  async 'the daemon restarts'(world, announce) {
    if (!world.host.isServing) return;
    const isOrderly = world.random() < 0.5;
    announce(isOrderly ? 'in order' : 'killed');
    await world.restart(isOrderly);
  },
};
