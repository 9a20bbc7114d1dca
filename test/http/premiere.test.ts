import { expect, test } from 'vitest';
import { newDisks, serveArray } from '../support/array.js';
import { eventually, noise } from '../support/daemon.js';

const MIB = 2 ** 20;

test.for([1, 2])(
  'at width %i, more viewers of one title than the disks carry all get the right bytes',
  async (width) => {
    const film = noise(16 * MIB);
    const daemon = await serveArray(await newDisks(width), {
      // Eleven viewers at the fallback rate fill the group.
      disk: { model: { rate: `${14.4 / width}MB/s`, sweep: '0ms', position: '1ms' } },
      ...{ placement: { width }, memory: '128MiB', viewers: { convoys: true }, limits: { viewer_share: 1 } },
    });
    await daemon.add('film.avi', film);
    const open = (id, from = 0) => daemon.open(`/media/film.avi?viewer=${id}`, { range: `bytes=${from}-` });
    const viewers = [];
    for (let id = 0; id < 12; id++) viewers.push(await open(id));
    expect(viewers.map(({ status }) => status)).toEqual(Array(12).fill(206));
    expect((await daemon.status()).disks[0].convoys.riders).toBeGreaterThan(5);
    viewers.pop().hangUp();
    const seek = await open(11, 14 * MIB + 1);
    expect((await seek.body()).equals(film.subarray(14 * MIB + 1))).toBe(true);
    const areRight = await Promise.all(viewers.map(async (viewer) => (await viewer.body()).equals(film)));
    expect(areRight).toEqual(Array(11).fill(true));
    await eventually(async () => expect((await daemon.status()).disks[0].convoys.riders).toBe(0));
  },
);
