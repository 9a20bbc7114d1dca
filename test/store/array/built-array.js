import { realClock } from '../../../dist/base/clock.js';
import { SharedPageMemory } from '../../../dist/disk/page-memory.js';
import { RealDisk } from '../../../dist/disk/real-disk.js';
import { ManagedArray } from '../../../dist/store/array/managed-array.js';
import { PAGE_BYTES, PlainAccess } from './plain-access.js';

/** An array on the built code, for a process of its own. */
export async function startBuiltArray(stateFolder, paths) {
  const memory = new SharedPageMemory(PAGE_BYTES, 16);
  const disk = new RealDisk({ memory });
  const access = new PlainAccess('disk', disk, memory, [...Array(memory.pageCount).keys()]);
  const log = { debug() {}, info() {}, warn: console.error, error: console.error };
  const array = new ManagedArray({ stateFolder, accessFor: async () => access, clock: realClock, log, onChange() {} });
  await array.start(paths.map((path) => ({ path })));
  return { array, access, stop: () => array.stop().then(() => disk.stop()) };
}
