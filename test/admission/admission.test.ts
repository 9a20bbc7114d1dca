import { expect, test } from 'vitest';
import { Admission } from '../../src/admission/admission.js';
import { Load } from '../../src/admission/load.js';
import { DEFAULT_RULES } from '../../src/admission/rules.js';
import { NAMED_MODELS } from '../../src/disk/named-models.js';
import { Timeline } from '../../src/media/timeline.js';
import { burstyTimeline } from '../support/timelines.js';

const GIB = 2 ** 30;
const bursty = burstyTimeline(625e3, 1800);

function host({ model = 'hdd-7200', memoryBytes = 2 * GIB, link, rules = DEFAULT_RULES, timeline = bursty } = {}) {
  const admission = new Admission(rules, { memoryBytes, pageBytes: 2 ** 17, linkBytesPerSecond: link });
  const disk = { model: NAMED_MODELS[model] };
  const ledger = admission.addDisk(disk);
  const load = Load.ofTitle(timeline, rules);
  const claim = { disks: [ledger], perDisk: load, whole: load };
  const fill = () => {
    for (let admitted = 0; ; admitted++) {
      const lacking = admission.admit(claim);
      if (lacking) return { admitted, lacking };
    }
  };
  return { admission, disk, ledger, claim, fill };
}

test('a refusal names what ran out', () => {
  expect(host().fill().lacking).toBe('disk');
  expect(host({ model: 'nvme', memoryBytes: GIB / 16 }).fill().lacking).toBe('memory');
  expect(host({ link: 12.5e6 }).fill().lacking).toBe('network');
});

test('a link takes constant streams up to its rate, and fewer bursty ones of the same mean', () => {
  expect(host({ link: 12.6e6, timeline: Timeline.constant(1e9, 625e3) }).fill().admitted).toBe(20);
  expect(host({ link: 12.6e6 }).fill().admitted).toBeLessThan(12);
});

test('memory buys viewers, short of the sequential rate, and work-ahead buys the most', () => {
  const [small, medium, large] = [GIB / 2, 2 * GIB, 64 * GIB].map(
    (memoryBytes) => host({ memoryBytes }).fill().admitted,
  );
  expect(small).toBeLessThan(medium);
  expect(medium).toBeLessThan(large);
  expect(large).toBeLessThan(180e6 / 625e3);
  expect(host({ rules: { ...DEFAULT_RULES, workAhead: false } }).fill().admitted).toBeLessThan(small / 5);
});

test('a full disk is within epsilon and its memory, and a departure makes room for exactly one', () => {
  const { admission, ledger, claim, fill } = host();
  const room = admission.roomFor(claim);
  expect(fill().admitted).toBe(room);
  expect(ledger.estimatedLoss).toBeGreaterThan(0);
  expect(ledger.estimatedLoss).toBeLessThanOrEqual(1e-6);
  expect(admission.committedBytes).toBeLessThan(2 * GIB);
  admission.release(claim);
  expect(fill().admitted).toBe(1);
});

test('a disk that has slowed past its load refuses, and leaves another disk its viewers', () => {
  const { admission, disk, ledger, claim } = host();
  for (let i = 0; i < 100; i++) admission.admit(claim);
  disk.model = { ...disk.model, bytesPerSecond: 50e6 };
  admission.review([ledger]);
  expect(admission.admit(claim)).toBe('disk');
  expect(
    admission.roomFor({ ...claim, disks: [admission.addDisk({ model: NAMED_MODELS['hdd-7200'] })] }),
  ).toBeGreaterThan(150);
});

test('an audience that keeps jumping raises the reserve, and a single burst does not', () => {
  const { admission, ledger, claim } = host();
  const calm = admission.roomFor(claim);
  for (let i = 0; i < 200; i++) ledger.noteJump(50, 0);
  expect(admission.roomFor(claim)).toBe(calm);
  for (let second = 0; second < 3600; second++) ledger.noteJump(150, 1000 * second);
  expect(ledger.rules.reserve).toBeCloseTo(0.15, 2);
  expect(admission.roomFor(claim)).toBeLessThan(0.9 * calm);
  ledger.noteJump(0, 3 * 3_600_000);
  expect(admission.roomFor(claim)).toBe(calm);
});
