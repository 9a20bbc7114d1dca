import { expect, test } from 'vitest';
import { Timeline } from '../../src/media/timeline.js';
import { SurveyCache } from '../../src/store/survey-cache.js';

function surveyOfBytes(bytes: number) {
  const timeline = Timeline.ofFrames(Array(bytes / 16).fill(1), 25);
  return { container: 'mp4', rough: false, improvable: false, timeline };
}

test('the survey that was asked for longest ago goes first, and the newest stays whatever its size', () => {
  const cache = new SurveyCache<string>(140_000);
  const held = () => [...'abcd'].filter((key) => cache.has(key));
  cache.set('a', surveyOfBytes(40_000));
  cache.set('b', surveyOfBytes(40_000));
  cache.get('a');
  cache.set('c', surveyOfBytes(40_000));
  expect(held()).toEqual(['a', 'c']);
  cache.set('d', surveyOfBytes(160_000));
  expect(held()).toEqual(['d']);
});

test('a short timeline counts with the table that admission keeps for it, and pruning gives its room back', () => {
  const cache = new SurveyCache<number>(100_000);
  const held = () => [0, 1, 2, 3, 4, 5].filter((key) => cache.has(key));
  for (let key = 0; key < 5; key++) cache.set(key, surveyOfBytes(16));
  expect(held()).toEqual([1, 2, 3, 4]);
  cache.prune((key) => key === 3);
  cache.set(5, surveyOfBytes(16));
  expect(held()).toEqual([1, 2, 4, 5]);
});
