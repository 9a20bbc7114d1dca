import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/base/random.js';
import { sampler, zipfShares } from '../../src/simulation/zipf.js';
import { rondoHere as rondo } from '../support/cli.js';
import { noise } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { serveProxy } from '../support/proxy.js';
import { scratchFolder } from '../support/scratch.js';

// RONDO_POLICIES=lru,lfu RONDO_SEED=2 npx vitest run test/cache/simulator-agreement tries others.
const POLICIES = (process.env.RONDO_POLICIES ?? 'rondo,segment-lru').split(',');
const SEED = Number(process.env.RONDO_SEED ?? 1);

test(
  'one request sequence costs the origin the same through the daemon and the simulator',
  { timeout: 60_000 * POLICIES.length },
  async ({ annotate }) => {
    const random = seededRandom(SEED);
    const files = Array.from({ length: 20 }, (_, rank) => noise(300_000 + Math.floor(500_000 * random()), rank));
    const pick = sampler(zipfShares(files.length, 0.8), random);
    const views = Array.from({ length: 120 }, () => {
      const rank = pick();
      const share = random() < 0.5 ? 1 : 0.1 + 0.9 * random();
      return { name: `${rank}.mp4`, file: files[rank], watched: Math.floor(share * files[rank].length) };
    });
    const log = join(scratchFolder(), 'views.csv');
    const rows = views.map(({ name, file, watched }, at) => [1.7e9 + at, name, file.length, watched]);
    writeFileSync(log, ['time,title,size,watched', ...rows].join('\n'));
    const options = ['--cache', '4MiB', '--segment', '64KiB', '--json', '--policy', ...POLICIES];
    const { results } = JSON.parse((await rondo('simulate', log, ...options)).stdout);

    for (const [index, policy] of POLICIES.entries()) {
      const origin = await startOrigin(Object.fromEntries(files.map((file, rank) => [`${rank}.mp4`, file])));
      // The simulator gives the policy all of the capacity.
      const cache = { policy, capacity: '4MiB', staging_share: 0 };
      // Viewers overlap in this compressed time, and one who found no memory would be relayed.
      const roomy = {
        memory: '256MiB',
        media: { ffprobe: false, fallback_rate: '500kbit' },
        viewers: { resume: '100ms' },
      };
      const proxy = await serveProxy(origin, { cache, ...roomy });
      for (const [at, { name, file, watched }] of views.entries()) {
        await proxy.expectBody(`${name}?viewer=${at}`, file.subarray(0, watched), { range: `bytes=0-${watched - 1}` });
      }
      expect(origin.bytesSent).toBeGreaterThan(Buffer.concat(files).length);
      const { originBytes } = results[index];
      await annotate(`${policy}: ${origin.bytesSent} bytes through the daemon, and ${originBytes} simulated`);
      expect.soft(Math.abs(origin.bytesSent / originBytes - 1), policy).toBeLessThan(0.02);
      await proxy.stop();
    }
  },
);
