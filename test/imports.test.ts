import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));
/** Those of types alone count too. */
const IMPORT = /^(?:import|export) (?:[^;']*? from )?'(\.[^']*)\.js';/gm;

function cycleIn(imports: Map<string, string[]>): string[] | undefined {
  const cleared = new Set<string>();
  const follow = (file: string, trail: string[]) => {
    if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    const cycle = (imports.get(file) ?? []).map((next) => follow(next, [...trail, file])).find(Boolean);
    cleared.add(file);
    return cycle;
  };
  return [...imports.keys()].map((file) => follow(file, [])).find(Boolean);
}

// eslint.config.js keeps the folders in layers. This holds within a folder too.
test('no module imports itself by way of others', () => {
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  const importsOf = (file) =>
    [...readFileSync(join(SOURCE, file), 'utf8').matchAll(IMPORT)].map(([, path]) => join(dirname(file), `${path}.ts`));
  const imports = new Map(files.map((file) => [file, importsOf(file)]));
  expect(cycleIn(imports)).toBeUndefined();
  expect(cycleIn(imports.set('base/errors.ts', ['cli/main.ts']))).toContain('base/errors.ts');
});
