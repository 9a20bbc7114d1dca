// Works round a fault of `npm install -g GIT_URL` in npm 10 and 11. To prepare its temporary clone, npm runs a second
// `npm install` there, which inherits --global. That one replaces the half-made installation, dependencies and all,
// with a link to the clone, which is then deleted. Both run the `prepare` script: the second npm first.
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, rmSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** In the clone. It holds the installation's path. */
const NOTE = '.global-installation';

/** True if this is the second npm's run, and its link has been turned back into a folder. */
export function undoGlobalLink() {
  const { _PACOTE_NO_PREPARE_: preparing, npm_config_global_prefix: prefix, npm_package_name: name } = process.env;
  if (!preparing || !prefix || !name) return false;
  const installation = join(prefix, 'lib', 'node_modules', name);
  if (!existsSync(installation) || realpathSync(installation) !== realpathSync('.')) return false;
  unlinkSync(installation);
  mkdirSync(installation, { recursive: true });
  writeFileSync(NOTE, installation);
  return true;
}

/** Gives the installation the clone's dependencies, once `prune` has removed those for development. */
export function restoreDependencies(prune) {
  if (!existsSync(NOTE)) return;
  const modules = join(readFileSync(NOTE, 'utf8'), 'node_modules');
  prune();
  rmSync(modules, { recursive: true, force: true });
  cpSync('node_modules', modules, { recursive: true, verbatimSymlinks: true });
}
