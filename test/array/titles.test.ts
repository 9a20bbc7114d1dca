import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dataFileOn, filesUnder, newDisks, serveArray } from '../support/array.js';
import { eventually, libraryOf, noise } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';

const UNIT = 65536;

test.each([
  [1, 1, 1, true],
  [2, 2, 1, false],
  [5, 2, 2, true],
  [3, 'all', 1, true],
  [7, 7, 1, true],
])(
  'any range of any size of title equals the source: %i disks, width %s, %i copies',
  async (count, width, copies, emulated) => {
    const disk = emulated ? { emulate: 'nvme' } : { emulate: undefined, model: 'nvme' };
    const { add, get, status } = await serveArray(await newDisks(count), {
      disk,
      placement: { width, copies },
      viewers: { resume: '100ms' },
    });
    const nearUnit = (units) =>
      fc.tuple(fc.nat(units), fc.integer({ min: -2, max: 2 })).map(([n, off]) => Math.max(0, n * UNIT + off));
    const offset = fc.oneof(nearUnit(16), fc.nat(3_000_000));
    let titles = 0;
    const holds = async (size, extension, ranges) => {
      const [path, bytes] = [`${++titles}.${extension}`, noise(size, titles)];
      await add(path, bytes);
      expect(bytes.equals((await get(`/media/${path}`)).body)).toBe(true);
      for (const [first, last] of size === 0
        ? []
        : ranges.map((ends) => ends.map((end) => end % size).sort((a, b) => a - b))) {
        const { body } = await get(`/media/${path}`, { range: `bytes=${first}-${last}` });
        expect(bytes.subarray(first, last + 1).equals(body)).toBe(true);
      }
    };
    const property = fc.asyncProperty(
      offset,
      fc.constantFrom('avi', 'bin'),
      fc.array(fc.tuple(offset, offset), { minLength: 4 }),
      holds,
    );
    await fc.assert(property, {
      seed: count,
      numRuns: 10,
      examples: [
        [0, 'avi', []],
        [1, 'avi', [[0, 0]]],
      ],
    });
    await eventually(async () => expect((await status()).memory.usedBytes).toBe(0));
  },
);

test('a striped read is spread evenly over its group, and every disk of it books the viewer', async () => {
  const { add, open, status } = await serveArray(await newDisks(4), { placement: { width: 'all' } });
  await add('film.avi', noise(24 << 20));
  const before = (await status()).disks;
  await (await open('/media/film.avi')).body();
  const { disks, network } = await status();
  expect(disks.map(({ bytesRead }, i) => bytesRead - before[i].bytesRead)).toEqual(Array(4).fill(6 << 20));
  for (const disk of disks)
    expect([disk.viewers, 4 * disk.reservedBytesPerSecond]).toEqual([1, network.reservedBytesPerSecond]);
});

test('titles outlast another width, another order of disks and the loss of the state folder', async () => {
  const [disks, state, bytes] = [await newDisks(4), scratchFolder(), noise(1_000_000)];
  const first = await serveArray(disks, { state, placement: { width: 2, copies: 2 } });
  await first.add('Séries/1 #.avi', bytes);
  const { url, placement } = await first.title('Séries/1 #.avi');
  const { etag } = (await first.get(url)).headers;
  expect(placement.flatMap((copy) => copy.disks).sort()).toEqual(disks.toSorted());
  await first.stop();
  rmSync(state, { recursive: true });

  const second = await serveArray(disks.toReversed(), { state, placement: { width: 3 } });
  const { body, headers } = await second.get(url);
  expect([bytes.equals(body), headers.etag]).toEqual([true, etag]);
});

test("a disk's titles have their other copies spread over all the other disks", async () => {
  const disks = await newDisks(4);
  const { add, call } = await serveArray(disks, { disk: { capacity: '1GB' }, placement: { copies: 2 } });
  for (let i = 0; i < 12; i++) await add(`${i}.bin`, noise(1000));
  const { titles } = (await call('GET', 'titles')).body;
  const pairs = titles.map(({ placement }) =>
    placement
      .map((copy) => disks.indexOf(copy.disks[0]))
      .sort()
      .join(''),
  );
  expect(new Set(pairs).size).toBe(6);
});

test('a localized copy is the file itself, and removing the title gives the space back', async () => {
  const [disks, bytes] = [await newDisks(1), noise(500_000)];
  const { add, call, get, array } = await serveArray(disks);
  const empty = filesUnder(disks[0]);
  await add('film.avi', bytes);
  expect(bytes.equals(readFileSync(dataFileOn(disks[0])))).toBe(true);
  expect((await call('DELETE', 'titles/film.avi')).status).toBeLessThan(300);
  expect([(await get('/media/film.avi')).status, (await call('DELETE', 'titles/film.avi')).status]).toEqual([404, 404]);
  await eventually(async () => expect([filesUnder(disks[0]), (await array()).disks[0].usedBytes]).toEqual([empty, 0]));
});

test('a change that cannot be made says why, and loses nothing', async () => {
  const library = libraryOf({ 'theirs.txt': 'theirs' });
  const { put, add, call, get } = await serveArray(await newDisks(2), {
    disk: { capacity: '4MiB' },
    placement: { copies: 2 },
    library: [{ path: library }],
  });
  const bytes = noise(2 << 20);
  await add('film.avi', bytes);
  await add('film.avi', bytes);
  const refusals = [
    [await put('film.avi', noise(2 << 20, 2)), 409, 'already there with other content'],
    [await put('theirs.txt', Buffer.from('mine')), 409, 'a library already has'],
    [await call('DELETE', 'titles/theirs.txt'), 409, 'is in a library'],
    [await put('a/../b.txt', Buffer.from('a')), 400, 'begin with a dot'],
    [await put('large.avi', noise(3 << 20)), 507, 'there is no room for large.avi'],
  ];
  for (const [answer, status, message] of refusals)
    expect(answer).toMatchObject({ status, body: { error: expect.stringContaining(message) } });
  expect(bytes.equals((await get('/media/film.avi')).body)).toBe(true);
});

test('a folder without its marker is never written to', async () => {
  const [bare, [good]] = [scratchFolder(), await newDisks(1)];
  writeFileSync(join(bare, 'other'), 'not ours');
  const { add, array } = await serveArray([bare, good]);
  for (const name of ['a', 'b', 'c']) await add(name, noise(1000));
  expect((await array()).disks.map(({ state }) => state)).toEqual(['missing', 'online']);
  expect(filesUnder(bare)).toEqual([join(bare, 'other')]);
});

test('two daemons cannot share a disk', async () => {
  const disks = await newDisks(1);
  await serveArray(disks);
  await expect(serveArray(disks)).rejects.toThrow(disks[0]);
});
