// What one round costs the processor on a full disk: planning it, and passing its commands to an emulated disk.
import Benchmark from 'benchmark';
import { DEFAULT_RULES } from '../dist/admission/rules.js';
import { DEFAULT_HABITS } from '../dist/simulation/audience.js';
import { Replay } from '../dist/simulation/replay.js';
import { emulatedStage } from '../dist/simulation/virtual-replay.js';
import { runSuite, sampleTimelines } from './suite.js';

const titles = (await sampleTimelines(625e3)).map((timeline) => ({ timeline, rough: false }));
const suite = new Benchmark.Suite();

for (const [choice, streams, workAhead] of [
  ['hdd-7200', 200, true],
  ['nvme', 2000, true],
  ['hdd-7200', 22, false],
  ['nvme', 1000, false],
]) {
  const rules = { ...DEFAULT_RULES, workAhead };
  const stage = emulatedStage({ choice, disks: 1, memoryBytes: 2 ** 32 * (choice === 'nvme' ? 4 : 1) }, 1);
  const replay = new Replay(
    { titles, rules, habits: { ...DEFAULT_HABITS, streams }, width: 1, durationMs: Infinity, seed: 1 },
    stage,
  );
  stage.clock.advance(180_000);
  const name = `${replay.engine.disks[0].ledger.load.streams} streams on ${choice}, ${workAhead ? 'work-ahead' : 'one block a round'}`;
  suite.add(name, () => stage.clock.advance(rules.roundMs));
}
runSuite(suite);
