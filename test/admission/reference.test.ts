import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Admission } from '../../src/admission/admission.js';
import { diskBandwidth, diskLoss } from '../../src/admission/horizon.js';
import { Load } from '../../src/admission/load.js';
import { DEFAULT_RULES } from '../../src/admission/rules.js';
import { NAMED_MODELS } from '../../src/disk/named-models.js';
import { Timeline } from '../../src/media/timeline.js';
import { needShared } from '../support/needs.js';

const rules = { ...DEFAULT_RULES, workAhead: false };
const model = NAMED_MODELS['paper-1999'];

function asInThePaper(path) {
  const rows = readFileSync(path, 'utf8').match(/^\d.*/gm);
  const sizes = rows.map((row) => row.trim().split(/\s+/)).map((fields) => Number(fields[fields.length > 2 ? 3 : 0]));
  const scale = ((250e3 / 24) * sizes.length) / sizes.reduce((sum, size) => sum + size);
  return Timeline.ofFrames(
    sizes.map((size) => size * scale),
    24,
  );
}

test("the paper's disk has 63.1 - 1.36 I Mbit/s for I streams", () => {
  for (const streams of [1, 10, 19]) {
    expect((8 * diskBandwidth(model, streams, 1, rules)) / 1e6).toBeCloseTo(63.1 - 1.36 * streams, 1);
  }
});

test('real traces give the reference stream counts, and its losses within 2%', (context) => {
  const references = JSON.parse(readFileSync(needShared(context, 'traces/reference.json'), 'utf8'));
  expect(references).toHaveLength(9);
  for (const reference of references) {
    const timeline = asInThePaper(needShared(context, `traces/${reference.trace}`));
    const whole = Load.ofTitle(timeline, rules);
    for (const [width, streams] of Object.entries(reference.streams)) {
      const admission = new Admission(rules, { memoryBytes: 2 ** 30, pageBytes: 2 ** 16 });
      const disks = Array.from({ length: Number(width) }, () => admission.addDisk({ model }));
      const claim = { disks, whole, perDisk: Load.ofTitle(timeline, rules, 1 / Number(width)) };
      let admitted = 0;
      while (!admission.admit(claim)) admitted++;
      expect(admitted, `${reference.trace} at width ${width}`).toBe(streams);
    }
    for (const { streams, large_deviation: expected } of reference.loss) {
      const load = new Load(rules);
      load.add(whole, streams);
      expect(Math.abs(diskLoss(load, model, 1, rules) / expected - 1), reference.trace).toBeLessThan(0.02);
    }
  }
});
