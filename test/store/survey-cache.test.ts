import { expect, test } from 'vitest';
import { Timeline } from '../../src/media/timeline.js';
import { SurveyCache } from '../../src/store/survey-cache.js';

function surveyOfBytes(bytes: number) {
  const timeline = Timeline.ofFrames(Array(bytes / 16).fill(1), 25);
  return { container: 'mp4', rough: false, improvable: false, timeline };
}

test('the survey that was asked for longest ago goes first, and the newest stays whatever its size', () => {
  const cache = new SurveyCache<string>(100_000);
  const held = () => [...'abcd'].filter((key) => cache.has(key));
  cache.set('a', surveyOfBytes(40_000));
  cache.set('b', surveyOfBytes(40_000));
  cache.get('a');
  cache.set('c', surveyOfBytes(40_000));
  expect(held()).toEqual(['a', 'c']);
  cache.set('d', surveyOfBytes(160_000));
  expect(held()).toEqual(['d']);
});
