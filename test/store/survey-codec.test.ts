import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Timeline } from '../../src/media/timeline.js';
import { decodeSurvey, encodeSurvey } from '../../src/store/survey-codec.js';

const facts = { container: 'mp4', rough: false, improvable: true, damage: 'is cut short' };

test('a timeline comes back to the byte and the microsecond', () => {
  const step = fc.tuple(fc.double({ min: 0.01, max: 1e6, noNaN: true }), fc.integer({ min: 0, max: 2 ** 40 }));
  fc.assert(
    fc.property(fc.nat(), fc.array(step, { minLength: 1 }), (firstByte, steps) => {
      const timesMs = [0];
      const offsets = [firstByte];
      for (const [ms, bytes] of steps) {
        timesMs.push(timesMs.at(-1)! + ms);
        offsets.push(offsets.at(-1)! + bytes);
      }
      const timeline = new Timeline(Float64Array.from(timesMs), Float64Array.from(offsets));
      const back = decodeSurvey(encodeSurvey({ survey: { ...facts, timeline }, version: 'v', basis: 'b' }));
      expect(back).toMatchObject({ survey: facts, version: 'v', basis: 'b' });
      expect([...back.survey.timeline!.offsets]).toEqual(offsets);
      timesMs.forEach((ms, i) => expect(Math.abs(back.survey.timeline!.timesMs[i] - ms)).toBeLessThan(0.001));
    }),
  );
});

test('a point a second at 5 Mbit/s takes six bytes', () => {
  const timeline = Timeline.ofFrames(Array(7200).fill(625_000), 1);
  expect(encodeSurvey({ survey: { ...facts, timeline }, version: 'v', basis: '' }).length).toBeLessThan(6 * 7200 + 200);
});

test('a survey with no timeline has none afterwards', () => {
  const stored = { survey: facts, version: 'v', basis: '' };
  expect(decodeSurvey(encodeSurvey(stored))).toStrictEqual(stored);
});
