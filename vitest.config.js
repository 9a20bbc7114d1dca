import { defineConfig } from 'vitest/config';

// RONDO_RUNS lengthens the seeded tests at will.
const testTimeout = process.env.RONDO_RUNS ? 0 : 60_000;

export default defineConfig({
  test: { include: ['test/**/*.test.ts'], testTimeout, hookTimeout: 60_000, maxWorkers: 2 },
});
