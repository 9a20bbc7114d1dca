import { seededRandom } from '../../src/base/random.js';
import { Timeline } from '../../src/media/timeline.js';

/** 24 frames a second, with a large one twice a second, in scenes whose rates differ up to sevenfold. */
export function burstyTimeline(bytesPerSecond, seconds, seed = 1) {
  const random = seededRandom(seed);
  let scene = 1;
  const sizes = Array.from({ length: 24 * seconds }, (_, frame) => {
    if (random() < 1 / 200) scene = Math.exp(2 * random());
    return scene * (frame % 12 === 0 ? 5 : 1) * (0.5 + random());
  });
  const scale = (bytesPerSecond * seconds) / sizes.reduce((sum, size) => sum + size);
  return Timeline.ofFrames(
    sizes.map((size) => Math.round(size * scale)),
    24,
  );
}
