import { setImmediate } from 'node:timers/promises';
import { VirtualClock } from '../base/clock.js';
import { seededRandom } from '../base/random.js';
import { EmulatedDisk } from '../disk/emulated-disk.js';
import { MemoryDisk } from '../disk/memory-disk.js';
import { modelOf, type ModelChoice } from '../disk/model-choice.js';
import { AbsentPageMemory } from '../disk/page-memory.js';
import { pageBytesFor } from '../scheduler/page-pool.js';
import { Replay, type ReplayPlan, type ReplayResult, type Stage } from './replay.js';

const PROGRESS_STEPS = 200;

export interface EmulatedHost {
  readonly choice: ModelChoice;
  readonly disks: number;
  readonly memoryBytes: number;
}

export function emulatedStage({ choice, disks: diskCount, memoryBytes }: EmulatedHost, seed: number) {
  const clock = new VirtualClock();
  const pageBytes = pageBytesFor(memoryBytes);
  const memory = new AbsentPageMemory(pageBytes, Math.floor(memoryBytes / pageBytes));
  // The disks draw from a sequence of their own, so that their mechanics do not change the audience's.
  const random = seededRandom(seed + 2 ** 40);
  const disks = Array.from({ length: diskCount }, () => {
    const backing = new MemoryDisk(memory);
    const place = (name: string, sizeBytes: number) => {
      const file = backing.add(`/${name}`, sizeBytes);
      return () => file;
    };
    return { disk: new EmulatedDisk({ model: choice, backing, clock, random }), model: modelOf(choice), place };
  });
  return { clock, memory, disks } satisfies Stage;
}

export async function replayVirtually(
  plan: ReplayPlan,
  host: EmulatedHost,
  onProgress?: (share: number) => void,
): Promise<ReplayResult> {
  const stage = emulatedStage(host, plan.seed);
  const { clock } = stage;
  const replay = new Replay(plan, stage);
  for (let step = 1; step <= PROGRESS_STEPS; step++) {
    clock.advance((step * plan.durationMs) / PROGRESS_STEPS - clock.now());
    onProgress?.(step / PROGRESS_STEPS);
    await setImmediate();
  }
  return replay.finish();
}
