// The whole daemon in virtual time, under seeded viewers and faults: docs/hardening.md. Run it after `npm run build`:
//
//   node bench/system.js [--seed FIRST] [--runs N] [--seconds N] [--journal] [--json]
//
// Each run has the next seed, and `--seconds` of faults. `--journal` prints its faults and the daemon's log.
// It exits with 1 if a run fails.
import { register } from 'node:module';
import { parseArgs } from 'node:util';

const number = (value) => ({ type: 'string', default: String(value) });
const flag = { type: 'boolean' };
const options = { seed: number(1), runs: number(100), seconds: number(300), journal: flag, json: flag };
const { values } = parseArgs({ options });
const [first, runs, seconds] = ['seed', 'runs', 'seconds'].map((name) => {
  if (/^[1-9]\d{0,8}$/.test(values[name])) return Number(values[name]);
  console.error(`--${name} needs a whole number from 1 up, not ${JSON.stringify(values[name])}`);
  return process.exit(2);
});

register('../test/system/hooks.js', import.meta.url);
const { World } = await import('../test/system/world.js');

function addTo(total, tally) {
  for (const [name, value] of Object.entries(tally)) {
    total[name] = typeof value === 'number' ? (total[name] ?? 0) + value : addTo(total[name] ?? {}, value);
  }
  return total;
}

let world;
process.on('uncaughtException', (error) => world.fail(`uncaught: ${error.stack}`));
const [total, results] = [{}, []];
for (let seed = first; seed < first + runs; seed++) {
  world = new World(seed);
  const { failure, digest, tally, journal } = await world.run(1000 * seconds);
  addTo(total, tally);
  results.push({ seed, digest, failure });
  if (failure) process.exitCode = 1;
  if (values.json) continue;
  if (values.journal) console.log(journal.join('\n'));
  const again = `node bench/system.js --seed ${seed} --runs 1 --seconds ${seconds} --journal`;
  console.log(
    failure ? `seed ${seed} FAILED at ${failure}\n  to repeat it: ${again}` : `seed ${seed} held (${digest})`,
  );
}
console.log(values.json ? JSON.stringify({ runs: results, total }) : total);
