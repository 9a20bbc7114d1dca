// The whole daemon in virtual time, under seeded viewers and faults: docs/hardening.md. Run it after `npm run build`:
//
//   node bench/system.js [--seed FIRST] [--runs N] [--seconds N] [--scene turmoil|squeeze] [--journal] [--json]
//
// Each seed plays both scenes, or the one that is named. The turmoil has `--seconds` of faults. `--journal` prints the
// faults and the daemon's log. It exits with 1 if a run fails.
import { register } from 'node:module';
import { parseArgs } from 'node:util';

const number = (value) => ({ type: 'string', default: String(value) });
const flag = { type: 'boolean' };
const options = {
  seed: number(1),
  runs: number(100),
  seconds: number(300),
  scene: { type: 'string' },
  journal: flag,
  json: flag,
};
const { values } = parseArgs({ options });
const [first, runs, seconds] = ['seed', 'runs', 'seconds'].map((name) => {
  if (/^[1-9]\d{0,8}$/.test(values[name])) return Number(values[name]);
  console.error(`--${name} needs a whole number from 1 up, not ${JSON.stringify(values[name])}`);
  return process.exit(2);
});

register('../test/system/hooks.js', import.meta.url);
const { Turmoil } = await import('../test/system/turmoil.js');
const { Squeeze } = await import('../test/system/squeeze.js');
const scenes = Object.entries({ turmoil: Turmoil, squeeze: Squeeze }).filter(
  ([name]) => name === (values.scene ?? name),
);
if (scenes.length === 0) {
  console.error(`--scene needs turmoil or squeeze, not ${JSON.stringify(values.scene)}`);
  process.exit(2);
}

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
  for (const [scene, Scene] of scenes) {
    world = new Scene(seed);
    const { failure, digest, tally, journal } = await world.run(1000 * seconds);
    addTo(total, { [scene]: tally });
    results.push({ seed, scene, digest, failure });
    if (failure) process.exitCode = 1;
    if (values.json) continue;
    if (values.journal) console.log(journal.join('\n'));
    const again = `node bench/system.js --seed ${seed} --runs 1 --seconds ${seconds} --scene ${scene} --journal`;
    const verdict = failure ? `FAILED at ${failure}\n  to repeat it: ${again}` : `held (${digest})`;
    console.log(`seed ${seed}, ${scene}: ${verdict}`);
  }
}
console.log(values.json ? JSON.stringify({ runs: results, total }) : total);
