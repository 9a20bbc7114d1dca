// What checksums cost: direct reads of one file, checked and unchecked by turns. Build first.
// node bench/checksums.js [FOLDER] [MEBIBYTES]
import { randomFillSync } from 'node:crypto';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHECKSUM_BLOCK_BYTES, checksumBytesFor, crc32 } from '../dist/disk/checksums.js';
import { COMMANDS_IN_FLIGHT } from '../dist/disk/disk.js';
import { SharedPageMemory } from '../dist/disk/page-memory.js';
import { RealDisk } from '../dist/disk/real-disk.js';

const READ_BYTES = 4 * 2 ** 20;
const PAGE_BYTES = 2 ** 18;
const PAGES_PER_READ = READ_BYTES / PAGE_BYTES;
const PAIRS = 15;

const [parent = tmpdir(), mebibytes = 512] = process.argv.slice(2);
const sizeBytes = READ_BYTES * Math.ceil((Number(mebibytes) * 2 ** 20) / READ_BYTES);
const folder = mkdtempSync(join(parent, 'rondo-checksums-'));
const path = join(folder, 'data');
const disk = new RealDisk({ memory: new SharedPageMemory(PAGE_BYTES, COMMANDS_IN_FLIGHT * PAGES_PER_READ) });

function writeFile() {
  const checksums = Buffer.alloc(checksumBytesFor(sizeBytes));
  const bytes = Buffer.alloc(READ_BYTES);
  for (let offset = 0; offset < sizeBytes; offset += READ_BYTES) {
    appendFileSync(path, randomFillSync(bytes), { flush: true });
    for (let at = 0; at < READ_BYTES; at += CHECKSUM_BLOCK_BYTES) {
      checksums.writeUInt32LE(crc32(bytes.subarray(at, at + CHECKSUM_BLOCK_BYTES)), checksumBytesFor(offset + at));
    }
  }
  return checksums;
}

async function readThrough(file) {
  let next = 0;
  const lane = async (_, index) => {
    const slots = Array.from({ length: PAGES_PER_READ }, (_, page) => index * PAGES_PER_READ + page);
    while (next < sizeBytes) {
      const command = { file, offset: next, length: READ_BYTES, slots };
      next += READ_BYTES;
      await new Promise((resolve, reject) => disk.read(command, (error) => (error ? reject(error) : resolve())));
    }
  };
  const [beganMs, cpuBefore] = [performance.now(), process.cpuUsage()];
  await Promise.all(Array.from({ length: COMMANDS_IN_FLIGHT }, lane));
  const { user, system } = process.cpuUsage(cpuBefore);
  return { elapsedMs: performance.now() - beganMs, cpuMs: (user + system) / 1000 };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const summary = (passes) => ({
  megabytesPerSecond: Math.round(sizeBytes / 1000 / median(passes.map(({ elapsedMs }) => elapsedMs))),
  cpuMsPerGigabyte: Math.round((1e9 / sizeBytes) * median(passes.map(({ cpuMs }) => cpuMs))),
});

try {
  const checksums = writeFile();
  const files = [await disk.open(path), await disk.open(path, { checksums })];
  for (const file of files) await readThrough(file);
  const passes = [[], []];
  for (let pair = 0; pair < PAIRS; pair++) {
    for (const side of pair % 2 ? [0, 1] : [1, 0]) passes[side].push(await readThrough(files[side]));
  }
  const [unchecked, checked] = passes;
  const cost = median(checked.map(({ elapsedMs }, pair) => 1 - unchecked[pair].elapsedMs / elapsedMs));
  const costPercent = Number((100 * cost).toFixed(1));
  console.log(
    JSON.stringify({ direct: files[0].direct, unchecked: summary(unchecked), checked: summary(checked), costPercent }),
  );
} finally {
  await disk.stop();
  rmSync(folder, { recursive: true });
}
