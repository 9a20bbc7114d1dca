import fc from 'fast-check';
import { expect, test } from 'vitest';
import { covers, describeRuns } from '../../src/cluster/directory/holdings.js';
import { hostIdOf, readPresence, writePresence } from '../../src/cluster/directory/presence.js';
import { queryWith, readItinerary } from '../../src/cluster/itinerary.js';
import { PurgeLog } from '../../src/cluster/purge-log.js';
import { damagedText, damagedValue, floods, runs } from '../support/fuzz.js';

const SEEDED = { seed: 1, numRuns: runs(300) };

test("a host's presence is read as it was written, or with usable members, or not at all", () => {
  const url = 'http://127.0.0.1:8080';
  const amounts = {
    serial: 1,
    weight: 2,
    roomBytesPerSecond: 3,
    viewers: 4,
    titles: 5,
    capacityBytes: 6,
    usedBytes: 7,
  };
  const presence = { url, publicUrl: url, rtspUrl: 'rtsp://a', run: 'r', epoch: 'e', originMark: 'o', ...amounts };
  const read = (text) => readPresence(hostIdOf(url), text, 'key');
  const written = writePresence(presence, 'key');
  expect(read(written)).toEqual(presence);
  const property = fc.property(damagedText([written]), damagedValue(presence), (damaged, odd) => {
    expect(read(damaged)).toBeOneOf([undefined, presence]);
    const found = read(writePresence(odd, 'key')) ?? presence;
    expect([found.url, URL.canParse(found.publicUrl), typeof found.run]).toEqual([url, true, 'string']);
    for (const name of Object.keys(amounts)) expect(found[name]).toBeGreaterThanOrEqual(0);
  });
  fc.assert(property, SEEDED);
  for (const text of floods(['@x'], 400_000)) expect(read(text)).toBeUndefined();
});

test('a damaged holding covers nothing before the start, and only `*` covers everything', () => {
  const holding = describeRuns([
    [0, 65536],
    [131072, 196608],
  ]);
  expect([0, 65536, 131072].map((offset) => covers(holding, offset))).toEqual([true, false, true]);
  const holds = (text) => text === '*' || !(covers(text, -1) || covers(text, Infinity));
  fc.assert(fc.property(damagedText([holding, '*']), holds), SEEDED);
  for (const text of floods(['0-@x'], 400_000)) expect(holds(text)).toBe(true);
});

test('a damaged itinerary can go into the next redirect', () => {
  const valueIn = (itinerary) => queryWith('', itinerary).split('=')[1];
  const property = fc.property(damagedText([valueIn({ offerId: 'a-b', visited: ['c', 'd'] })]), (text) => {
    expect(valueIn(readItinerary(text))).toMatch(/^[\w.-]{1,220}$/);
  });
  fc.assert(property, SEEDED);
});

test('a damaged purge, from Redis or the state folder, costs neither the others nor the next', async () => {
  const purgeOf = (name) => ({ id: name, atMs: Date.now(), name, isPrefix: false });
  const property = fc.asyncProperty(damagedValue([purgeOf('a')]), fc.boolean(), async (damaged, isSaved) => {
    const purged = [];
    const carryOut = async (matches) => purged.push(...['b', 'c'].filter((key) => matches({ key, path: key })));
    const purges = new PurgeLog({ log: console, carryOut, save: async () => undefined });
    if (isSaved) purges.recall(damaged);
    purges.merge([...(isSaved ? [] : damaged), purgeOf('b')], []);
    await purges.add('c', false, async () => undefined);
    expect(purged).toContain('b');
    expect(purges.latestFor({ key: 'c', path: 'c' })).toMatchObject({ name: 'c' });
  });
  await fc.assert(property, SEEDED);
});
