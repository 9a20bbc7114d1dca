import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { realClock } from '../../src/base/clock.js';
import { RememberedModels } from '../../src/daemon/remembered-models.js';
import { Timeline } from '../../src/media/timeline.js';
import { ArrayState } from '../../src/store/array/array-state.js';
import { dataBytesOf, decodeManifest, decodeMarker, seal, unseal } from '../../src/store/array/format.js';
import { decodeCachedManifest, decodeTimeline, encodeTimeline } from '../../src/store/cache/cache-format.js';
import { takeIndex } from '../../src/store/cache/cache-index.js';
import { StripeLayout } from '../../src/store/cache/stripe-layout.js';
import { decodeSurvey, encodeSurvey } from '../../src/store/survey-codec.js';
import { damagedBytes, damagedValue, runs } from '../support/fuzz.js';
import { scratchFolder } from '../support/scratch.js';

const SEEDED = { seed: 1, numRuns: runs(300) };
const DISK = new URL('../../fixtures/array-v1/b/', import.meta.url);
const read = (path) => readFileSync(new URL(path, DISK));
const [stripe, cached] = ['stripes', 'cache'].map((folder) => readdirSync(new URL(folder, DISK)).sort()[0]);
const diskId = unseal(read('rondo-disk.json')).record.id as string;
const survey = { container: 'mp4', rough: false, improvable: false, timeline: Timeline.ofFrames([9, 900, 90_000], 1) };

const asManifest = (bytes) => decodeManifest(bytes, stripe);
const asCached = (bytes) => decodeCachedManifest(bytes, cached, diskId);
const asMarker = (bytes) => [decodeMarker(bytes)].find(({ kind }) => kind === 'good');
const resealed = (path) => damagedValue(unseal(read(path)).record).map(seal);

test.for<[string, Uint8Array, (bytes: Uint8Array) => unknown]>([
  ['marker', read('rondo-disk.json'), asMarker],
  ['manifest', read(`stripes/${stripe}/manifest.json`), asManifest],
  ['cached manifest', read(`cache/${cached}/manifest.json`), asCached],
  ['cached timeline', encodeTimeline(survey, 'v'), decodeTimeline],
])('a damaged %s is read as it was written, or not at all', ([, bytes, decode]) => {
  const whole = decode(bytes);
  expect(whole).toBeDefined();
  const property = fc.property(damagedBytes(bytes), (damaged) => {
    expect(decode(damaged) ?? whole).toEqual(whole);
  });
  fc.assert(property, SEEDED);
});

test('a manifest with a good seal and a wrong member is refused, or describes a stripe that can exist', () => {
  const paths = [`stripes/${stripe}/manifest.json`, `cache/${cached}/manifest.json`];
  const property = fc.property(resealed(paths[0]), resealed(paths[1]), (stored, kept) => {
    const [manifest, file] = [asManifest(stored), asCached(kept)];
    const layout = file && new StripeLayout(file.identity, file.stripe);
    const sizes = [manifest && dataBytesOf(manifest), layout?.dataBytes, layout?.entryBytes, layout?.segmentCount];
    for (const size of sizes) expect(size === undefined || (Number.isSafeInteger(size) && size >= 0)).toBe(true);
  });
  fc.assert(property, SEEDED);
});

test("a segment's damaged entry reads as absent", () => {
  const layout = new StripeLayout(asCached(read(`cache/${cached}/manifest.json`))!.identity, 0);
  const entriesIn = (bytes) => {
    const found = new Map();
    layout.decodeEntries(0, bytes, (segment, checksums) => found.set(segment, Buffer.from(checksums).toString('hex')));
    return [...found];
  };
  const bytes = read(`cache/${cached}/checksums`);
  expect(entriesIn(bytes)).not.toEqual([]);
  const property = fc.property(damagedBytes(bytes), (damaged) => {
    for (const entry of entriesIn(damaged)) expect(entriesIn(bytes)).toContainEqual(entry);
  });
  fc.assert(property, SEEDED);
});

test("the cache's damaged index lists only what it listed before", async () => {
  const listed = async (bytes) => {
    const disk = { volume: { readFile: async () => bytes }, deleteIndex: async () => true };
    const files = [];
    for await (const file of takeIndex(disk as never)) files.push(file);
    return files;
  };
  const whole = await listed(read('cache/index'));
  expect(whole).toHaveLength(1);
  const property = fc.asyncProperty(damagedBytes(read('cache/index')), async (damaged) => {
    expect(await listed(damaged)).toBeOneOf([[], whole]);
  });
  await fc.assert(property, SEEDED);
});

test('a stored survey, past its checksum, gives a timeline no larger than its bytes, or says that it is damaged', () => {
  const bytes = encodeSurvey({ survey, version: 'v', basis: '' });
  const withHeader = (header) => {
    const json = Buffer.from(JSON.stringify(header));
    const length = [0x80 | (json.length % 0x80), json.length >> 7];
    return Buffer.concat([Buffer.from(length), json, bytes.subarray(1 + bytes[0])]);
  };
  const header = JSON.parse(Buffer.from(bytes.subarray(1, 1 + bytes[0])).toString());
  const property = fc.property(fc.oneof(damagedBytes(bytes), damagedValue(header).map(withHeader)), (damaged) => {
    let timeline;
    try {
      ({ timeline } = decodeSurvey(damaged).survey);
    } catch (error) {
      return void expect(error.message).toMatch(/^a stored survey is damaged/);
    }
    expect(timeline?.timesMs.length ?? 0).toBeLessThan(damaged.length);
  });
  fc.assert(property, SEEDED);
});

test("the state folder's damaged records of disks are read as they were written, or not at all", async () => {
  const folder = scratchFolder();
  const newState = () => new ArrayState(folder, undefined as never, realClock, console);
  const state = newState();
  state.records.set('a', { path: '/a', failure: 'it hung', vacant: false, faults: {} });
  await state.beginSaving();
  await state.stop();
  const file = join(folder, 'array/disks');
  const recordsIn = async (bytes) => {
    const restarted = newState();
    writeFileSync(file, bytes);
    await restarted.load();
    return [...restarted.records];
  };
  const bytes = readFileSync(file);
  expect(await recordsIn(bytes)).toEqual([...state.records]);
  const property = fc.asyncProperty(damagedBytes(bytes), async (damaged) => {
    expect(await recordsIn(damaged)).toBeOneOf([[], [...state.records]]);
  });
  await fc.assert(property, { seed: 1, numRuns: runs(100) });
});

test("a disk's damaged model is forgotten, or has figures that admission can use", async () => {
  const folder = scratchFolder();
  const models = new RememberedModels(folder);
  const model = { bytesPerSecond: 2e8, sweepMs: 13, positionMs: 8 };
  await models.remember('a', model);
  expect(await models.recall('a')).toEqual(model);
  const file = join(folder, 'disks/a.json');
  const odd = damagedValue(JSON.parse(readFileSync(file, 'utf8'))).map((value) => JSON.stringify(value));
  const property = fc.asyncProperty(
    fc.oneof(damagedBytes(Buffer.from(JSON.stringify({ format: 1, model }))), odd),
    async (damaged) => {
      writeFileSync(file, damaged);
      const { bytesPerSecond, sweepMs, positionMs } = (await models.recall('a')) ?? model;
      for (const ms of [1000 / bytesPerSecond, sweepMs, positionMs]) expect(ms >= 0 && ms < Infinity).toBe(true);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: runs(100) });
});
