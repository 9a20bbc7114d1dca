// What the daemon would take from its host: the date, chance, the state folder, markers and locks. With these, nothing
// outside the process has a say in a run. They change globals, so a simulation needs a process of its own.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { seededRandom } from '../../dist/base/random.js';
import { codedError } from '../../dist/disk/command.js';
import { decodeMarker, MARKER } from '../../dist/store/array/format.js';

const EPOCH_MS = Date.UTC(2030, 0, 1);
const state = new Map();
let world;

/** From now on, the daemon's host is this world. */
export function inhabit(newWorld) {
  world = newWorld;
  state.clear();
  const random = seededRandom(world.seed + 2 ** 32);
  Date.now = () => EPOCH_MS + Math.floor(world.clock.now());
  Math.random = random;
  crypto.randomBytes = (length) => Buffer.from(Array.from({ length }, () => 256 * random()));
  // The collector keeps time of its own.
  globalThis.WeakRef = function (target) {
    this.deref = () => (target = random() < 0.2 ? undefined : target);
  };
  syncBuiltinESMExports();
}

async function readFile(path) {
  if (!state.has(path)) throw codedError('ENOENT', path);
  return state.get(path);
}

export default { readFile, readJson: async (path) => JSON.parse(await readFile(path)), readdir: async () => [] };

export async function writeDurably(path, content) {
  state.set(path, Buffer.from(content));
}

export async function identify(folder) {
  const device = world.platters.findIndex((platter) => platter.folder === folder);
  const platter = world.platters[device];
  await platter.answering();
  const marker = platter.readPart({ path: `${folder}/${MARKER}`, offset: 0, length: Infinity });
  return { id: decodeMarker(marker).id, marker, device, place: folder };
}

export async function lockDisk() {}

/** Titles are noise, so the timeline is looked up. The reads are those of a container with an index at its end. */
export async function surveyFile(name, source) {
  await source.read(0, 4096);
  await source.read(source.sizeBytes - 4096, 4096);
  const { timeline } = world.titles.find(({ path }) => path === name);
  return { container: 'mp4', timeline, rough: false, improvable: false };
}

/** There are no libraries. */
export class Catalog {
  async start() {}
  async stop() {}
  async find() {}
  status() {
    return { librariesAway: [] };
  }
}
