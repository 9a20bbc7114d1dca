// Calibrates the device under a folder several times, to show how well the measurement repeats. Build first.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { realClock } from '../dist/base/clock.js';
import { seededRandom } from '../dist/base/random.js';
import { calibrate } from '../dist/disk/calibration.js';
import { SharedPageMemory } from '../dist/disk/page-memory.js';
import { RealDisk } from '../dist/disk/real-disk.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '5' }, buffered: { type: 'boolean', default: false } },
});
if (positionals.length !== 1) {
  console.error('usage: node bench/calibrate.js FOLDER [--runs N] [--buffered]');
  process.exit(2);
}

const memory = new SharedPageMemory(65536, 128);
const slots = Array.from({ length: memory.pageCount }, (_, slot) => slot);
const disk = new RealDisk({ memory, direct: !values.buffered });
const found = await disk.inspect(
  readdirSync(positionals[0], { recursive: true }).map((name) => join(positionals[0], name)),
);
const paths = found.filter((info) => info?.kind === 'file').map((info) => info.realPath);
const stride = Math.ceil(paths.length / 64);
const files = await Promise.all(paths.filter((_, index) => index % stride === 0).map((path) => disk.open(path)));

for (let seed = 1; seed <= Number(values.runs); seed++) {
  const turnsMs = [];
  const turn = async (work) => {
    const beganMs = realClock.now();
    const result = await work();
    turnsMs.push(realClock.now() - beganMs);
    return result;
  };
  const random = seededRandom(seed);
  const model = await calibrate({ disk, files, slots, pageBytes: memory.pageBytes, clock: realClock, random, turn });
  const report = { ...model, tookMs: turnsMs.reduce((a, b) => a + b, 0), longestTurnMs: Math.max(0, ...turnsMs) };
  console.log(JSON.stringify(report, (_, value) => (typeof value === 'number' ? Number(value.toFixed(2)) : value)));
}
await disk.stop();
