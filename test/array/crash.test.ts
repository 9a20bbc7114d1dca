import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { seededRandom } from '../../src/base/random.js';
import { filesUnder, newDisks, TOKEN, writeToml } from '../support/array.js';
import { launch } from '../support/cli.js';
import { eventually, noise } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

// RONDO_KILLS=200 npx vitest run test/array/crash makes the long run.
const KILLS = Number(process.env.RONDO_KILLS ?? 4);
const SEED = Number(process.env.RONDO_SEED ?? 1);
const TITLES_MAX = 5;
/** A stripe's side files, and a disk's own. */
const OVERHEAD_BYTES = 4096;

/** About how long each kind of work lasts. */
const WORK_MS = { add: 200, remove: 25, replicate: 80, drain: 200 };

const contentOf = (path) => noise(300_000 + 37_001 * (parseInt(path) % 40), parseInt(path) % 256);

test(
  `${KILLS} kills lose no acknowledged title, show no partial one and leak no space`,
  { timeout: 60_000 + 15_000 * KILLS },
  async () => {
    const random = seededRandom(SEED);
    const pick = (list) => list[Math.floor(random() * list.length)];
    const disks = await newDisks(6);
    const settings = {
      ...{ listen: '127.0.0.1:0', state: scratchFolder(), memory: '64MiB', media: { ffprobe: false } },
      // One viewer fills a disk by this model, so that every second one calls for another copy.
      disk: disks.map((path) => ({
        path,
        emulate: 'ssd',
        model: { rate: '1.4MB/s', sweep: '0ms', position: '1ms' },
      })),
      replication: { manager: 'implicit-lru' },
      viewers: { resume: '100ms' },
      admin: { token: TOKEN },
    };
    const config = writeToml(settings);
    /** True for a title that must be there, and false for one that must not. One whose fate is open is left out. */
    const promised = new Map();
    const interrupted = { add: 0, remove: 0, replicate: 0, drain: 0 };
    const gone = new Set();
    let names = 0;

    for (let life = 0; life <= KILLS; life++) {
      config.rewrite({ ...settings, placement: { width: pick([1, 2]), copies: 2 } });
      const daemon = launch(['serve', '--config', config.file]);
      const url = await eventually(() => /http:\S+\d/.exec(daemon.output.stdout)[0]);
      const call = (method, route, body) =>
        fetch(`${url}/${route}`, {
          method,
          body,
          headers: { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' },
        });
      const json = async (route) => (await call('GET', route)).json();
      const where = `seed ${SEED}, life ${life}`;

      for (const { path } of (await json('api/titles?limit=1000')).titles) {
        expect(promised.get(path), `${where}: ${path} is back`).not.toBe(false);
        promised.set(path, true);
      }
      for (const [path, isThere] of [...promised].filter(([each]) => !gone.has(each))) {
        // Each check is a viewer, and may have to wait for the place of the one before.
        const answer = await eventually(async () => {
          const tried = await call('GET', `media/${path}`);
          expect(tried.status).not.toBe(503);
          return tried;
        });
        const bytes = Buffer.from(await answer.arrayBuffer());
        expect([answer.status, isThere && bytes.equals(contentOf(path))], `${where}: ${path}`).toEqual([
          isThere ? 200 : 404,
          isThere,
        ]);
      }
      await eventually(async () => {
        const [{ array }, { titles }] = [await json('api/status'), await json('api/titles?limit=1000')];
        expect(array, where).toMatchObject({
          degraded: { count: 0 },
          lost: { count: 0 },
          jobs: { waiting: 0, running: 0 },
        });
        const stripes = titles.flatMap(({ placement }) => placement.flatMap((copy) => copy.disks)).length;
        const heldBytes = titles.reduce((sum, { sizeBytes, placement }) => sum + sizeBytes * placement.length, 0);
        const foundBytes = disks.flatMap(filesUnder).reduce((sum, path) => sum + statSync(path).size, 0);
        expect(foundBytes, where).toBeGreaterThanOrEqual(heldBytes);
        expect(foundBytes, where).toBeLessThan(heldBytes + OVERHEAD_BYTES * (stripes + disks.length));
      });
      for (const { path, state } of (await json('api/status')).array.disks) {
        if (state !== 'online')
          expect((await call('POST', 'api/disks', JSON.stringify({ path }))).ok, where).toBe(true);
      }
      if (life === KILLS) break;
      // Those that have stayed away for one life are not asked for again.
      for (const [path, isThere] of promised) if (!isThere) gone.add(path);

      const present = () => [...promised].filter(([, isThere]) => isThere).map(([path]) => path);
      const underWay = { add: 0, remove: 0 };
      const change = async (kind, path, method, body) => {
        promised.delete(path);
        underWay[kind]++;
        const answer = await call(method, `api/titles/${path}`, body);
        underWay[kind]--;
        if (answer.ok) promised.set(path, kind === 'add');
      };
      const add = (path) => change('add', path, 'PUT', contentOf(path));
      const glimpse = (path) =>
        fetch(`${url}/media/${path}?viewer=${random()}`, { headers: { range: 'bytes=0-9999' } });
      const workOf = {
        add: () => add(`${++names}.avi`),
        remove: () => change('remove', pick(present()), 'DELETE'),
        replicate: async () => void (await Promise.all(Array(9).fill(present().at(-1)).map(glimpse))),
        async drain() {
          const { path } = (await json('api/status')).array.disks.sort((a, b) => b.copies - a.copies)[0];
          await call('POST', 'api/disks/drain', JSON.stringify({ path }));
        },
      };
      while (present().length > TITLES_MAX) await workOf.remove();
      while (present().length < 3) await workOf.add();
      await workOf.add();

      // Each life aims at one kind of work, with any other beside it, and ends at a random point of it.
      const kinds = Object.keys(workOf);
      const aim = kinds[life % kinds.length];
      const jobsRunning = async () =>
        (await json('api/jobs')).jobs.filter(({ state }) => state === 'running').map(({ kind }) => kind);
      const work = [aim, pick(kinds.filter((kind) => kind !== aim))].map((kind) =>
        workOf[kind]().catch(() => undefined),
      );
      if (!(aim in underWay))
        for (let tries = 0; tries < 40 && !(await jobsRunning()).includes(aim); tries++) await sleep(10);
      await sleep(WORK_MS[aim] * random());
      const running = aim === 'remove' ? [] : await jobsRunning();
      daemon.child.kill('SIGKILL');
      for (const kind of kinds) interrupted[kind] += underWay[kind] ?? Number(running.includes(kind));
      await Promise.all([daemon.ended, ...work]);
    }
    console.log(`${names} titles; kills that met work under way:`, interrupted);
    expect(Object.values(interrupted).some(Boolean)).toBe(true);
  },
);
