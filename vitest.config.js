import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';

// RONDO_RUNS lengthens the seeded tests at will.
const limits = { testTimeout: process.env.RONDO_RUNS ? 0 : 60_000, hookTimeout: 60_000 };

const files = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.ts'))
  .map((name) => `test/${name}`);
// Loading the daemon afresh for every file would take a minute. Only those that replace something need that, and
// the store's, whose rigs have a disk for each file.
const isIsolated = (file) =>
  file.startsWith('test/store/') ||
  /\bvi\.(mock|spyOn|stub|useFakeTimers|setSystemTime)/.test(readFileSync(file, 'utf8'));

export default defineConfig({
  test: {
    // Most tests wait on timers and sockets for much of their time.
    maxWorkers: 4,
    projects: [
      { test: { name: 'shared', include: files.filter((file) => !isIsolated(file)), isolate: false, ...limits } },
      { test: { name: 'isolated', include: files.filter(isIsolated), ...limits } },
    ],
  },
});
