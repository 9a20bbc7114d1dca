// The time of one admission decision, beside 10, 1,000 and 10,000 running streams that each have a title of their own.
import Benchmark from 'benchmark';
import { Admission } from '../dist/admission/admission.js';
import { Load } from '../dist/admission/load.js';
import { DEFAULT_RULES } from '../dist/admission/rules.js';
import { NAMED_MODELS } from '../dist/disk/named-models.js';
import { runSuite, sampleTimelines } from './suite.js';

const timelines = await sampleTimelines(625e3);
const suite = new Benchmark.Suite();

for (const [streams, diskCount] of [
  [10, 1],
  [1000, 6],
  [1000, 24],
  [10_000, 60],
]) {
  const budget = { memoryBytes: diskCount * 2 ** 30, pageBytes: 2 ** 18, linkBytesPerSecond: 1e6 * (streams + 50) };
  const admission = new Admission(DEFAULT_RULES, budget);
  const disks = Array.from({ length: diskCount }, () => admission.addDisk({ model: NAMED_MODELS['hdd-7200'] }));
  const claimOf = (i) => {
    const load = Load.ofTitle(timelines[i % timelines.length], DEFAULT_RULES, 0.5 + i / streams / 2);
    return { disks: [disks[i % diskCount]], perDisk: load, whole: load };
  };
  const admit = (claim) => {
    const lacking = admission.admit(claim);
    if (lacking) throw new Error(`refused for ${lacking}`);
  };
  for (let i = 0; i < streams; i++) admit(claimOf(i));
  const claim = claimOf(streams);
  suite.add(`admit and release, ${streams} streams on ${diskCount} disks`, () => {
    admit(claim);
    admission.release(claim);
  });
}
const minutes = Math.round(timelines[0].durationMs / 60_000);
suite.add(`work out the demand of a ${minutes}-minute title, once`, () => Load.ofTitle(timelines[0], DEFAULT_RULES));
runSuite(suite);
