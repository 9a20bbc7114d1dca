import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { socketPathsOf } from '../../src/cli/daemon-sockets.js';
import { buildOf, installService, misplacementOf } from '../../src/cli/service-install.js';
import { mountUnitsAbove } from '../../src/cli/service-units.js';
import { readConfig } from '../../src/daemon/config-file.js';
import { rondo } from '../support/cli.js';
import { libraryOf } from '../support/daemon.js';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const SHIPPED = fileURLToPath(new URL('../../systemd', import.meta.url));
const CONFIG = `listen = "[::]:80"
log.access = "/var/log/video/access.log"
[[library]]
path = "/mnt/a-b/films"
[[disk]]
path = "/mnt/d1/rondo"
[[disk]]
path = '/data/100% "disk"'
`;

function rootWith(config) {
  const root = scratchFolder();
  mkdirSync(join(root, 'etc/rondo'), { recursive: true });
  writeFileSync(join(root, 'etc/rondo/rondo.toml'), config);
  return root;
}

test('an installation writes a configuration once, and a second changes nothing', async () => {
  const root = scratchFolder();
  const libraries = ['/srv/a', '/srv/$& "b"'];
  const { stdout } = await rondo('service', 'install', ...libraries, '--root', root, '--json');
  expect(JSON.parse(stdout)).toMatchObject({ files: Array(6).fill({ changed: true }), listen: '127.0.0.1:8080' });
  expect((await readConfig(join(root, 'etc/rondo/rondo.toml'))).library.map(({ path }) => path)).toEqual(libraries);
  expect((await installService(libraries, root)).files).toMatchObject(Array(6).fill({ changed: false }));
  await expect(installService(['/srv/c'], root)).rejects.toThrow('is left as it is; add /srv/c');
});

test("the drop-ins follow the configuration's address, mounts and writable folders", async () => {
  const root = rootWith(CONFIG);
  await installService([], root);
  const read = (path) => readFileSync(join(root, 'etc', path), 'utf8');
  const dropIn = read('systemd/system/rondo.service.d/10-install.conf');
  expect(read('rondo/rondo.toml')).toBe(CONFIG);
  expect(read('systemd/system/rondo.socket.d/10-install.conf')).toContain('ListenStream=\nListenStream=[::]:80\n');
  expect(dropIn).toContain('After=mnt-a\\x2db.mount\n');
  expect(dropIn).toContain('After=mnt-d1.mount\n');
  expect(dropIn).not.toMatch(/^(Requires|Wants)/m);
  expect(dropIn.match(/(?<=^ReadWritePaths=).*/gm)).toEqual(['"-/data/100%% \\"disk\\""', '"-/var/log/video"']);
});

test('other code under the same version changes the drop-in, and so restarts the service', async () => {
  const [first, same, other] = ['1', '1', '2'].map((code) => buildOf(libraryOf({ 'cli/main.js': code })));
  expect([same === first, other === first]).toEqual([true, false]);
  const root = rootWith(CONFIG);
  await installService([], root);
  expect(readFileSync(join(root, 'etc/systemd/system/rondo.service.d/10-install.conf'), 'utf8')).toContain(
    `build ${buildOf(join(SHIPPED, '../dist'))}, on Node ${process.version}`,
  );
});

test('what a unit cannot have is refused, with the reason', async () => {
  await expect(installService([], rootWith('listen = "127.0.0.1:0"'))).rejects.toThrow('needs a fixed port');
  await expect(installService([], rootWith('state = "/a\\nUser=root"'))).rejects.toThrow('a control character');
  expect((await installService(['/tmp/films'], scratchFolder())).warnings.at(-1)).toContain('will not see /tmp/films');
  expect(misplacementOf('/home/ann/.nvm/versions/node/v22.1.0/bin/node')).toContain('is in a home folder');
  expect(misplacementOf('/usr/local/bin/node')).toBeUndefined();
});

test('systemd finds no fault in the units, as shipped and as installed, and rates them 2.5 or better', async (context) => {
  const analyze = needProgram(context, 'systemd-analyze');
  const root = rootWith(CONFIG);
  await installService([], root);
  for (const folder of [SHIPPED, join(root, 'etc/systemd/system')]) {
    const [service, socket] = ['rondo.service', 'rondo.socket'].map((name) => join(folder, name));
    const verified = spawnSync(analyze, ['verify', service, socket], { encoding: 'utf8' });
    expect(verified).toMatchObject({ status: 0, stdout: '', stderr: '' });
    const rating = execFileSync(analyze, ['security', '--offline=true', service], { encoding: 'utf8' });
    expect(Number(/Overall exposure level for rondo.service: ([\d.]+)/.exec(rating)[1])).toBeLessThanOrEqual(2.5);
  }
});

test('mount units are named as systemd names them', (context) => {
  const escape = needProgram(context, 'systemd-escape');
  const name = fc.string({ unit: fc.constantFrom(...'a0._-:\\ %@é映'), minLength: 1, maxLength: 5 });
  const parts = fc.array(
    name.filter((text) => !/^\.\.?$/.test(text)),
    { minLength: 1, maxLength: 3 },
  );
  const paths = fc.sample(parts, { seed: 1, numRuns: 200 }).map((each) => `/${each.join('/')}`);
  const expected = execFileSync(escape, ['--path', '--suffix=mount', ...paths], { encoding: 'utf8' });
  expect(paths.map((path) => mountUnitsAbove(path).at(-1))).toEqual(expected.trim().split(' '));
});

test("commands find the service's socket, unless they name another daemon", async () => {
  const configFile = join(rootWith(''), 'etc/rondo/rondo.toml');
  const other = join(rootWith('state = "/other"'), 'etc/rondo/rondo.toml');
  const service = { configFile, stateFolder: '/var/lib/rondo', runtimeFolder: '/run/rondo' };
  const [own] = await socketPathsOf({}, { ...service, configFile: `${configFile}-not` });
  expect(await socketPathsOf({}, service)).toEqual([own, '/run/rondo/admin.sock']);
  expect(await socketPathsOf({ config: configFile }, service)).toEqual(['/run/rondo/admin.sock']);
  expect(await socketPathsOf({ config: other }, service)).toEqual(['/other/admin.sock']);
  expect(await socketPathsOf({ state: '/mine' }, service)).toEqual(['/mine/admin.sock']);
  writeFileSync(configFile, 'state = "/moved"');
  expect(await socketPathsOf({}, service)).toEqual([own, '/moved/admin.sock']);
});
