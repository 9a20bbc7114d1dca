import { execFileSync } from 'node:child_process';
import { renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fill, library, never, startCatalog } from './rig.js';

describe.each(['scanned', 'not yet scanned'])('in a library that is %s', (when) => {
  async function start(libraries: string[], options = {}) {
    const prepare = (access) => (access.backgroundTurnsHeld = when === 'scanned' ? undefined : never);
    const rig = await startCatalog(libraries, { ...options, prepare });
    if (when === 'scanned') await rig.idle();
    const found = async (paths: string[]) => {
      const titles = await Promise.all(paths.map((path) => rig.catalog.find(path)));
      return paths.filter((_, i) => titles[i]);
    };
    return { ...rig, found };
  }

  test('nothing outside, hidden or irregular is found', async () => {
    const outside = library({ 'secret.vtt': 's', 'inner/secret.vtt': 's' });
    const root = library({ 'a/ok.vtt': 'ok', '.hidden.vtt': 'h', '.git/config.vtt': 'h', 'state/key.vtt': 'h' });
    symlinkSync(join(outside, 'secret.vtt'), join(root, 'file-link.vtt'));
    symlinkSync(outside, join(root, 'folder-link'));
    symlinkSync('.hidden.vtt', join(root, 'to-hidden.vtt'));
    symlinkSync('.git', join(root, 'to-git'));
    symlinkSync('..', join(root, 'a/up'));
    symlinkSync('self', join(root, 'self'));
    symlinkSync('/dev/null', join(root, 'null.mp4'));
    execFileSync('mkfifo', [join(root, 'pipe.mp4')]);
    const { found, paths } = await start([root], { stateFolder: join(root, 'state') });

    const asked = [
      ...[`../${basename(outside)}/secret.vtt`, join(outside, 'secret.vtt'), 'a/../a/ok.vtt', 'a/./ok.vtt'],
      ...['a//ok.vtt', 'a/ok.vtt/', 'a/ok.vtt\0', '', 'a', 'x'.repeat(5000), 'a/ok.vtt/more', 'state/key.vtt'],
      ...['file-link.vtt', 'folder-link/secret.vtt', 'folder-link/inner/secret.vtt', 'a/up/a/ok.vtt', 'self'],
      ...['.hidden.vtt', '.git/config.vtt', 'to-hidden.vtt', 'to-git/config.vtt', 'null.mp4', 'pipe.mp4', 'a/ok.vtt'],
    ];
    expect(await found(asked)).toEqual(['a/ok.vtt']);
    expect(paths()).toEqual(['a/ok.vtt']);
  });

  test('links into a library or an allowed folder are followed', async () => {
    const parent = library({ '.allowed/a.vtt': 'a', '.allowed/.b.vtt': 'b', '.allowed-not/c.vtt': 'c' });
    const other = library({ 'other.vtt': 'o' });
    const root = library({ 'real/r.vtt': 'r' });
    symlinkSync('real', join(root, 'alias'));
    symlinkSync(join(other, 'other.vtt'), join(root, 'o.vtt'));
    symlinkSync(join(parent, '.allowed'), join(root, 'allowed'));
    symlinkSync(join(parent, '.allowed/.b.vtt'), join(root, 'b.vtt'));
    symlinkSync(join(parent, '.allowed-not/c.vtt'), join(root, 'c.vtt'));
    const { found } = await start([root, other], { allowLinksTo: [join(parent, '.allowed')] });
    const served = ['alias/r.vtt', 'o.vtt', 'allowed/a.vtt'];
    expect(await found([...served, 'b.vtt', 'c.vtt'])).toEqual(served);
  });

  test('awkward names are found, however their accents are spelled', async () => {
    const plain = ['a b/100% #1 + more?.vtt', '映画/七人の侍.vtt', 'back\\slash.vtt'];
    const stored = ['Amélie/été.vtt'.normalize('NFD'), 'Noël/crème.vtt'.normalize('NFC'), 'mixe\u0301-\u00e9.vtt'];
    const { found, catalog } = await start([library(Object.fromEntries([...plain, ...stored].map((n) => [n, n])))]);
    const asked = [...plain, ...stored.flatMap((name) => [name.normalize('NFC'), name.normalize('NFD')])];
    expect(await found(asked)).toEqual(asked);

    const title = (await catalog.find(stored[0]))!;
    expect(title.path).toBe(stored[0].normalize('NFC'));
    expect(title.copies[0].filePath.endsWith(stored[0])).toBe(true);
  });
});

test('a link swapped in after the scan is refused at open, even to a file of the same size and time', async () => {
  const outside = library({ 'a.vtt': 'secret' });
  const root = library({ 'a.vtt': 'public', 'folder/a.vtt': 'public' });
  const { catalog, access, idle } = await startCatalog([root]);
  await idle();
  const titles = catalog.list({ limit: 2 });
  access.backgroundTurnsHeld = never;
  rmSync(join(root, 'a.vtt'));
  symlinkSync(join(outside, 'a.vtt'), join(root, 'a.vtt'));
  renameSync(join(root, 'folder'), join(root, '.was'));
  symlinkSync(outside, join(root, 'folder'));

  expect(titles).toHaveLength(2);
  for (const title of titles) {
    expect(await catalog.open(title, title.copies[0])).toBeUndefined();
    expect(await catalog.find(title.path)).toBeUndefined();
  }
  expect(access.openFiles).toBe(0);
});

test('folders that all link to each other make a small tree', async () => {
  const names = [...'abcde'];
  const root = library(Object.fromEntries(names.map((name) => [`${name}/f.vtt`, name])));
  for (const from of names) for (const to of names) symlinkSync(`../${to}`, join(root, from, to));
  const { paths, idle } = await startCatalog([root]);
  await idle();
  expect(paths()).toHaveLength(5 + 5 * 4 + 5 * 4 * 3);
});

test('a name that is not UTF-8 gets one warning', async () => {
  const root = library({ 'ok.vtt': 'ok' });
  writeFileSync(Buffer.concat([Buffer.from(`${root}/caf`), Buffer.of(0xe9), Buffer.from('.mp4')]), 'x');
  const { warnings, idle, lists } = await startCatalog([root]);
  await idle();
  fill(root, { 'new.vtt': 'new' });
  await lists(['new.vtt', 'ok.vtt']);
  expect(warnings).toEqual([expect.stringMatching(/caf.\.mp4 is not served: its name is not UTF-8/)]);
});
