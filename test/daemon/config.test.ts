import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkConfig, readConfig } from '../../src/daemon/config-file.js';
import { scratchFolder } from '../support/scratch.js';

const sample = readFileSync(new URL('../../systemd/rondo.toml', import.meta.url), 'utf8');

function read(content, folder = scratchFolder()) {
  writeFileSync(join(folder, 'rondo.toml'), content);
  return readConfig(join(folder, 'rondo.toml'));
}

test('the sample shows the defaults', async () => {
  const defaults = checkConfig({ library: [{ path: '/srv/media' }] });
  expect(await read(sample)).toEqual(defaults);
  expect(await read(sample.replace(/^#(?=\w+ = )(?!.*# example)/gm, ''))).toEqual(defaults);
});

test('the sample has every key', async () => {
  await read(sample.replace(/^#(?=\w+ = |\[\[)/gm, ''));
  const headings = ['', ...sample.match(/(?<=^#?)\[.*\]/gm)];
  for (const heading of headings) {
    const message = await read(`${heading}\nunknown = 1`).catch((error) => error.message);
    for (const key of /the keys here are (.*)/.exec(message)[1].split(', ')) {
      expect(sample).toMatch(new RegExp(`^#? ?(${key} = |\\[+(\\w+\\.)?${key}\\])`, 'm'));
    }
  }
});

test('a file reads the same however it was saved', async () => {
  const text = '# Vidéos\nmemory = "2GiB"\n[[library]]\npath = "/mnt/Vidéos 映画"\n';
  const expected = await read(text);
  expect(expected).toMatchObject({ memory: 2 ** 31, library: [{ path: '/mnt/Vidéos 映画' }] });
  const wide = Buffer.from(`\uFEFF${text}`, 'utf16le');
  const forms = [`\uFEFF${text}`, text.replaceAll('\n', '\r\n'), wide, wide.subarray(2), Buffer.from(wide).swap16()];
  for (const form of forms) expect(await read(form)).toEqual(expected);
  expect((await read(Buffer.from('# Vidéos\nmemory = "2GiB"', 'latin1'))).memory).toBe(2 ** 31);
});

test("relative paths are taken from the file's folder", async () => {
  const folder = scratchFolder();
  const config = await read('state = "var"\n[[library]]\npath = "films"\nallow_links_to = ["more"]', folder);
  expect([config.state, config.library[0].path, ...config.library[0].allow_links_to]).toEqual(
    ['var', 'films', 'more'].map((name) => join(folder, name)),
  );
});

test.each([
  ['memory = "lots"', 'memory: "lots" is not a size, such as 2GiB'],
  ['memory = 2', 'memory: 2 B is out of range; give a value from 16MiB'],
  ['memory = 2GiB', 'line 1, memory = 2GiB:'],
  ['listen =\u00a0"8080"', 'line 1, listen =\u00a0"8080": invalid value; it has a no-break'],
  ['listen = "example.org"', 'listen: "example.org" is not HOST:PORT'],
  ['[scheduler]\nround = 250', 'scheduler.round: 4.17 min is out of range; give a value from 20ms to 5s'],
  ['[scheduler]\nround = "5s"\ndepth = "10s"', 'scheduler.depth: this is less than a first read'],
  ['[scheduler]\nworkahead = true', 'scheduler.workahead: there is no such key; the keys here are round, work_ahead'],
  ['[scheduler]\nwork_ahead = "yes"', 'scheduler.work_ahead: expected true or false'],
  ['cluster.redis = "redis://a/rondo"', 'cluster.redis: expected a URL such as "redis://10.0.0.2:6379", with no path'],
  ['cluster.redis = "redis://a/-1"', 'cluster.redis: expected a URL'],
  ['[library]\npath = "/a"', 'library: write each library under [[library]]'],
  ['[[library]]\npath = "/a"\n[[library]]\nmodel = "ssd"', 'library[2].path: expected a path'],
  ['[[library]]\npath = "/a"\nmodel = "hdd"', 'library[1].model: "hdd" is no disk model; use auto, paper-1999'],
  ['[[library]]\npath = "/a"\nmodel = { rate = "9MB/s" }', 'library[1].model.sweep: expected a value such as "13ms"'],
  [
    '[[disk]]\npath = "/a"\n[[disk]]\npath = "/b"\n[placement]\nwidth = 3',
    'placement.width: it is 3, but only 2 disks are configured',
  ],
  [
    '[[disk]]\npath = "/a"\n[placement]\ncopies = 2',
    'placement.copies: 2 copies at width 1 need 2 disks, but only 1 disk is',
  ],
  ['[admin]\ntoken = "short"', 'admin.token: use 16 or more'],
  ['[admin]\ntoken = "a secret with no end', 'line 2, token = "...:'],
  ['[http]\ntrusted_proxies = ["proxy"]', 'http.trusted_proxies[1]: expected an address or a network'],
  ['[http]\ncors_origins = ["https://example.org/"]', 'http.cors_origins[1]: expected "*" or an origin with no path'],
  [Buffer.from('[[library]]\npath = "/Vidéos"', 'latin1'), 'line 2 is not UTF-8'],
  ['#'.repeat(2 ** 21), 'it may not be larger than 1 MiB'],
])('error %# names the key and the cure', async (content, message) => {
  await expect(read(content)).rejects.toThrow(`rondo.toml: ${message}`);
});

test.each([
  '[signing]\nkeys = [hidden-hidden-hidden]',
  '[signing]\nkeys = [\n  hidden-hidden-hidden,\n]',
  '[signing]\nkeys = ["hidden"]',
  '[admin]\ntoken = hidden-hidden-hidden',
  '[tls]\ncertificate = "a"\nkey = "-----BEGIN hidden"',
])('an error in %j does not show the secret', async (text) => {
  const { message } = await read(text).catch((error) => error);
  expect(message).toMatch(/^(?!.*hidden).*rondo\.toml: /s);
});
