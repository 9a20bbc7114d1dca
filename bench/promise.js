// Holds `rondo replay` on real traces against the promise. Run it after `npm run build`:
//
//   node bench/promise.js exact|day|unused [TRACES]
//
// TRACES is a folder with reference.json and the traces that it names, by default ../shared/traces beside the checkout.
// It exits with 1 if a run misses its bound.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const [part, folder = here('../../shared/traces')] = process.argv.slice(2);
const PAPER = '--mean-rate 2Mbit --disk-model paper-1999 --no-work-ahead';
const TODAY = '--mean-rate 5Mbit --disk-model hdd-7200 --memory 2GiB';
const EPSILON = 1e-6;
const TWO_ROUNDS_MS = 500;

function rondo(command, trace, options) {
  const args = [
    here('../dist/cli/main.js'),
    command,
    join(folder, trace),
    '--fps',
    '24',
    '--json',
    ...options.split(' '),
  ];
  return JSON.parse(execFileSync(process.execPath, args, { maxBuffer: 2 ** 26 }));
}

function row(holds, ...cells) {
  if (!holds) process.exitCode = 1;
  console.log(`| ${cells.join(' | ')} |${holds ? '' : ' MISSED'}`);
}

const brief = (value) => (value === 0 ? '0' : value.toExponential(1));

const parts = {
  /** Without work-ahead, wherever the exact loss is large enough to measure. */
  exact({ trace, loss }) {
    for (const { streams, exact } of loss.filter((each) => each.exact >= 1e-5)) {
      const run = rondo('replay', trace, `${PAPER} --streams ${streams} --admit-all --pauses 0 --duration 72h`);
      const ratio = run.measuredLoss / exact;
      row(ratio > 0.5 && ratio < 2, trace, streams, brief(exact), brief(run.measuredLoss), ratio.toFixed(2));
    }
  },

  /** With work-ahead, and twice as many offered as fit, so that the disk is always at its limit. */
  day({ trace }) {
    const [{ streams }] = rondo('capacity', trace, TODAY);
    const run = rondo('replay', trace, `${TODAY} --streams ${2 * streams} --duration 24h`);
    const busy = `${Math.round(100 * run.disks[0].utilisation)}%`;
    const cells = [streams, run.meanStreams.toFixed(0), run.jumps, brief(run.measuredLoss), run.jumpDelay.p99Ms, busy];
    row(run.measuredLoss <= EPSILON, trace, ...cells);
  },

  /** The most viewers who, let in regardless, still lose no more than epsilon and jump within two rounds. */
  unused({ trace }) {
    const [{ streams, stabilityLimit }] = rondo('capacity', trace, TODAY);
    let [low, high] = [streams, Math.ceil(stabilityLimit)];
    while (high - low > 2) {
      const middle = Math.round((low + high) / 2);
      const run = rondo('replay', trace, `${TODAY} --streams ${middle} --admit-all --ramp 5m --duration 2h`);
      if (run.measuredLoss <= EPSILON && run.jumpDelay.p99Ms <= TWO_ROUNDS_MS) low = middle;
      else high = middle;
    }
    row(true, trace, streams, low, `${Math.round(100 * (1 - streams / low))}%`);
  },
};

if (!Object.hasOwn(parts, part)) {
  console.error('usage: node bench/promise.js exact|day|unused [TRACES]');
  process.exit(2);
}
for (const reference of JSON.parse(readFileSync(join(folder, 'reference.json'), 'utf8'))) parts[part](reference);
