// Start-up time and memory of the daemon on a large library: first with no index, then again with it. Linux only.
//
//   npm run build && node bench/large-library.js [--titles 100000] [--per-folder 20]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { linkSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { freeAddress } from './proxies.js';

const POLL_MS = 50;
const RUN_MS_MAX = 30 * 60_000;
/** Well under the 65,000 links that ext4 allows a file. */
const LINKS_PER_FILE = 1000;
const FOLDERS_PER_SHELF = 100;

const { values: options } = parseArgs({
  options: {
    titles: { type: 'string', default: '100000' },
    'per-folder': { type: 'string', default: '20' },
    program: { type: 'string', default: fileURLToPath(new URL('../dist/cli/main.js', import.meta.url)) },
  },
});
const titles = Number(options.titles);
const titlesPerFolder = Number(options['per-folder']);

/** Every title is a hard link to a copy of the sample clip, so the library takes little room. */
function makeLibrary(root) {
  const clip = readFileSync(new URL('../fixtures/clips/sample.mp4', import.meta.url));
  let original;
  for (let i = 0; i < titles; i++) {
    const number = Math.floor(i / titlesPerFolder);
    const folder = join(root, `Shelf ${Math.floor(number / FOLDERS_PER_SHELF)}`, `A Series of Some Kind ${number}`);
    if (i % titlesPerFolder === 0) mkdirSync(folder, { recursive: true });
    const path = join(folder, `Episode ${i} - In Which Things Happen (1080p).mp4`);
    if (i % LINKS_PER_FILE === 0) {
      writeFileSync((original = path), clip);
      utimesSync(path, new Date(2020, 0), new Date(2020, 0));
    } else {
      linkSync(original, path);
    }
  }
}

function peakMegabytes(pid) {
  return Math.round((1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1])) / 1e6);
}

function childrenOf(pid) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
}

async function measure(library, state) {
  const address = await freeAddress();
  const startMs = performance.now();
  const args = [options.program, 'serve', library, '--listen', address, '--state', state];
  const daemon = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'inherit'] });
  const exited = once(daemon, 'exit');

  async function secondsUntil(route, holds) {
    while (daemon.exitCode === null && daemon.signalCode === null && performance.now() - startMs < RUN_MS_MAX) {
      const response = await fetch(`http://${address}${route}`).catch(() => undefined);
      const body = await response?.text();
      if (response?.ok && holds(body)) return Number(((performance.now() - startMs) / 1000).toFixed(1));
      await sleep(POLL_MS);
    }
    throw new Error(`the daemon ended, or ran out of time, while ${route} was being polled`);
  }
  const secondsUntilCatalog = (holds) => secondsUntil('/api/status', (body) => holds(JSON.parse(body).catalog));

  try {
    return {
      'ready, s': await secondsUntil('/readyz', () => true),
      'scanned, s': await secondsUntilCatalog((catalog) => catalog.titles === titles && !catalog.scanning),
      'surveyed, s': await secondsUntilCatalog((catalog) => catalog.surveyed === titles),
      'daemon peak, MB': peakMegabytes(daemon.pid),
      'index process peak, MB': childrenOf(daemon.pid).reduce((sum, pid) => sum + peakMegabytes(pid), 0),
      'index file, MB': Math.round(statSync(join(state, 'index/data.mdb')).size / 1e6),
    };
  } finally {
    daemon.kill('SIGTERM');
    await exited;
  }
}

const scratch = mkdtempSync(join(tmpdir(), 'rondo-bench-'));
try {
  const [library, state] = [join(scratch, 'library'), join(scratch, 'state')];
  makeLibrary(library);
  console.log(`${titles} titles, ${titlesPerFolder} to a folder`);
  console.table({ 'first start': await measure(library, state), restart: await measure(library, state) });
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
