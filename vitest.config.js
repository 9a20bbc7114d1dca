import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const common = {
  // RONDO_RUNS lengthens the seeded tests at will.
  testTimeout: process.env.RONDO_RUNS ? 0 : 60_000,
  hookTimeout: 60_000,
  // The cores are busy already, so more threads for the garbage collector only add work.
  execArgv: ['--v8-pool-size=1'],
};

// Each of the hundreds of processes that the tests start would parse these certificates, and none needs them.
delete process.env.NODE_EXTRA_CA_CERTS;

const files = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.ts'))
  .map((name) => `test/${name}`);
// Loading the daemon afresh for every file would take a minute. Only those that replace something need that, and
// the store's, whose rigs have a disk for each file.
const isIsolated = (file) =>
  file.startsWith('test/store/') ||
  /\bvi\.(mock|spyOn|stub|useFakeTimers|setSystemTime)/.test(readFileSync(file, 'utf8'));

/** Vitest goes by size where it has no times, and these folders have short files that run long. None should start last. */
class SlowFirst extends BaseSequencer {
  async sort(specifications) {
    const rankOf = ({ project, moduleId }) => {
      if (project.name === 'isolated') return 0;
      return /\/test\/(array|cli|cluster|daemon|http|players|rtsp|system)\//.test(moduleId) ? 1 : 2;
    };
    return (await super.sort(specifications)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}

export default defineConfig({
  test: {
    // Most tests wait on timers and sockets for much of their time.
    maxWorkers: 5,
    sequence: { sequencer: SlowFirst },
    projects: [
      { test: { name: 'shared', include: files.filter((file) => !isIsolated(file)), isolate: false, ...common } },
      { test: { name: 'isolated', include: files.filter(isIsolated), ...common } },
    ],
  },
});
