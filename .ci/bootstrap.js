// Installs and builds whatever is missing or out of date, so that `npm start`, `npm test`, `npm pack` and an install
// from a git URL work on a fresh clone.
import { spawnSync } from 'node:child_process';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { restoreDependencies, undoGlobalLink } from './global-git-install.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modifiedMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command, ...args) {
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (error) console.error(`cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

// The npm that runs this script hands its own settings down. No dependency needs its install script.
const HERE = ['--no-global', '--location=project', '--no-dry-run', '--ignore-scripts', '--no-audit', '--no-fund'];

// npm runs this script once more, and that run builds.
if (undoGlobalLink()) process.exit(0);

const compiler = 'node_modules/typescript/bin/tsc';
// npm writes its own copy of the lock file a moment before or after ours.
const installedMs = modifiedMs('node_modules/.package-lock.json') + 5000;
if (!modifiedMs(compiler) || installedMs < modifiedMs('package-lock.json')) {
  console.error('Installing dependencies...');
  run('npm', 'ci', '--include=dev', ...HERE);
}

const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name));
if (modifiedMs('dist/.built') < Math.max(...['tsconfig.json', 'src', ...sources].map(modifiedMs))) {
  console.error('Building...');
  rmSync('dist', { recursive: true, force: true });
  run(process.execPath, compiler);
  writeFileSync('dist/.built', '');
}

restoreDependencies(() => run('npm', 'prune', '--omit=dev', '--no-save', ...HERE));
