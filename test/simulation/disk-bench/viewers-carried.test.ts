import { expect, test } from 'vitest';
import { DEFAULT_RULES } from '../../../src/admission/rules.js';
import { Timeline } from '../../../src/media/timeline.js';
import { Engine } from '../../../src/scheduler/engine.js';
import { ModelTracker } from '../../../src/disk/model-tracker.js';
import { VirtualClock } from '../../../src/base/clock.js';
import { NAMED_MODELS } from '../../../src/disk/named-models.js';
import { AbsentPageMemory } from '../../../src/disk/page-memory.js';
import { MemoryDisk } from '../../../src/disk/memory-disk.js';
import { pageBytesFor } from '../../../src/scheduler/page-pool.js';
import { viewersCarried } from '../../../src/simulation/disk-bench/viewers-carried.js';

const model = NAMED_MODELS['hdd-7200'];

/** How many viewers the daemon's engine takes, one after another. */
function admitted(timeline, memoryBytes) {
  const clock = new VirtualClock();
  const pageBytes = pageBytesFor(memoryBytes);
  const memory = new AbsentPageMemory(pageBytes, memoryBytes / pageBytes);
  const engine = new Engine(clock, memory, DEFAULT_RULES);
  const disk = engine.addDisk('1', new MemoryDisk(memory), new ModelTracker(model, clock, { mayBeFaster: false }));
  const playable = { timeline, rough: false };
  let count = 0;
  while (typeof engine.reserve([[disk]], playable) !== 'string') count++;
  return count;
}

test('the viewers are those that the engine admits', () => {
  const scenes = (scale) =>
    Timeline.ofFrames(
      Array.from({ length: 600 }, (_, second) => scale * (second % 120 < 30 ? 5 : 1)),
      1,
    );
  const [row] = viewersCarried(model, 2 ** 29, scenes(1), [625_000]);
  expect(row).toEqual({
    bitsPerSecond: 5e6,
    constantRate: admitted(Timeline.constant(1e9, 625_000), 2 ** 29),
    variableRate: admitted(scenes(312_500), 2 ** 29),
    variableRateWithTwiceTheMemory: admitted(scenes(312_500), 2 ** 30),
  });
  expect(row.variableRate).toBeGreaterThan(0);
  expect(row.variableRate).toBeLessThan(row.constantRate);
});
