import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The path of a system program. Without it the test skips visibly, or fails under CI=true. */
export function needProgram(context, name) {
  const path = (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((candidate) => existsSync(candidate));
  if (path) return path;
  if (process.env.CI === 'true') throw new Error(`${name} is not installed`);
  return context.skip(`${name} is not installed`);
}

/** The path of third-party test data in the folder `shared` beside the checkout. Without it the test skips visibly. */
export function needShared(context, relative) {
  const path = fileURLToPath(new URL(`../../../shared/${relative}`, import.meta.url));
  return existsSync(path) ? path : context.skip(`../shared/${relative} is absent`);
}
