// What the threads of many real disks cost in memory, and in CPU time when idle. Build first.
import { setTimeout as sleep } from 'node:timers/promises';
import { SharedPageMemory } from '../dist/disk/page-memory.js';
import { RealDisk } from '../dist/disk/real-disk.js';

const diskCount = Number(process.argv[2] ?? 24);
const READS_PER_THREAD = 1000;
const IDLE_MS = 3000;

const memory = new SharedPageMemory(4096, 16);
const slots = Array.from({ length: memory.pageCount }, (_, slot) => slot);
const residentBefore = process.memoryUsage.rss();
const disks = Array.from({ length: diskCount }, () => new RealDisk({ memory }));

async function exercise(disk) {
  const command = { file: await disk.open(process.execPath), offset: 0, length: 65536, slots };
  for (let count = 0; count < READS_PER_THREAD; count++) {
    await new Promise((resolve, reject) => disk.read(command, (error) => (error ? reject(error) : resolve())));
  }
}

await Promise.all([...disks, ...disks].map(exercise));
const addedMegabytes = Math.round((process.memoryUsage.rss() - residentBefore) / 1e6);
await sleep(1000);
const cpuBefore = process.cpuUsage();
await sleep(IDLE_MS);
const { user, system } = process.cpuUsage(cpuBefore);
const idleCpuPercent = Number(((user + system) / (10 * IDLE_MS)).toFixed(2));
console.log(JSON.stringify({ disks: diskCount, addedMegabytes, idleCpuPercent }));
await Promise.all(disks.map((disk) => disk.stop()));
