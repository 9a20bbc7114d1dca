import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';

const SCRIPT = fileURLToPath(new URL('../../bench/system.js', import.meta.url));

function simulate(seed, runs) {
  const args = [SCRIPT, '--json', '--seconds', '200', '--seed', String(seed), '--runs', String(runs)];
  return new Promise((resolve, reject) => {
    const child = execFile(process.execPath, args, (error, stdout) =>
      stdout ? resolve(JSON.parse(stdout)) : reject(error),
    );
    onTestFinished(() => void child.kill('SIGKILL'));
  });
}

test(
  'the whole daemon keeps its promise through faults, and a seed repeats its run',
  { timeout: 240_000 },
  async () => {
    const [{ runs, total }, again] = await Promise.all([simulate(1, 2), simulate(2, 1)]);
    expect(runs.filter(({ failure }) => failure)).toEqual([]);
    expect(again.runs).toEqual(runs.slice(1));
    // A run in which nothing happened would hold too.
    expect(Object.keys(total.faults).length).toBeGreaterThanOrEqual(8);
    expect(Math.min(total.shed, total.refusals)).toBeGreaterThan(0);
    expect(total.playedMs).toBeGreaterThan(3_600_000);
  },
);
