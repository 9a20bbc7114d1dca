import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';

const SCRIPT = fileURLToPath(new URL('../../bench/system.js', import.meta.url));

function simulate(seed, runs, ...more) {
  const args = [SCRIPT, '--json', '--seconds', '160', '--seed', String(seed), '--runs', String(runs), ...more];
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
    const [{ runs, total }, again] = await Promise.all([simulate(3, 2, '--scene', 'turmoil'), simulate(4, 1)]);
    expect([...runs, ...again.runs].filter(({ failure }) => failure)).toEqual([]);
    expect(again.runs[0]).toEqual(runs[1]);
    // A run in which nothing happened would hold too.
    const { faults, refusals, playedMs } = total.turmoil;
    expect(Object.keys(faults).length).toBeGreaterThanOrEqual(8);
    expect(Math.min(refusals, again.total.squeeze.refusals, again.total.squeeze.shed)).toBeGreaterThan(0);
    expect(playedMs).toBeGreaterThan(3_600_000);
  },
);
