import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { signedUrl } from '../../src/access/signatures.js';
import { newDisks, TOKEN } from '../support/array.js';
import { ask, eventually, noise } from '../support/daemon.js';
import { needProgram } from '../support/needs.js';
import { freePort } from '../support/ports.js';
import { scratchFolder } from '../support/scratch.js';
import { FILM, KEY, serveSite, SUBTITLES } from '../support/site.js';

const PAGE = readFileSync(new URL('../../docs/operations.md', import.meta.url), 'utf8');
const [, SITE, SETTINGS] = /```nginx\n(.*?)```\s+```toml\n(.*?)```/s.exec(PAGE);

async function startNginx(program, upstream) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const site = SITE.replace('127.0.0.1:8080', new URL(upstream).host).replace('listen 80', `listen 127.0.0.1:${port}`);
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const head = 'daemon off; master_process off; pid pid; events {}';
  writeFileSync(join(folder, 'conf'), `${head} http { access_log off; ${paths.join(' ')} ${site} }`);
  const child = spawn(program, ['-p', folder, '-c', 'conf', '-e', 'stderr'], { stdio: 'inherit' });
  const ended = once(child, 'exit');
  onTestFinished(async () => void (child.kill() && (await ended)));
  const url = `http://127.0.0.1:${port}`;
  await eventually(() => ask(url, '/healthz'));
  return url;
}

test('the configuration of nginx in docs/operations.md works', async (context) => {
  const program = needProgram(context, 'nginx');
  const daemon = await serveSite({
    ...parse(SETTINGS),
    ...{ admin: { token: TOKEN }, signing: { keys: [KEY] }, limits: { viewers_per_address: 1 } },
    disk: (await newDisks(1)).map((path) => ({ path, model: 'ssd' })),
  });
  const url = await startNginx(program, daemon.url);
  const signed = (path) => signedUrl(KEY, path, Math.floor(Date.now() / 1000) + 3600);
  const bearer = { authorization: `Bearer ${TOKEN}` };
  const statusOf = async (path, headers) => (await ask(url, path, { headers })).status;

  const part = await ask(url, signed('é "1".vtt'), { headers: { range: 'bytes=10-99' } });
  expect([part.status, await part.body()]).toEqual([206, SUBTITLES.subarray(10, 100)]);
  expect([await statusOf(FILM), await statusOf('/metrics'), await statusOf('/metrics', bearer)]).toEqual([
    403, 401, 200,
  ]);

  const watch = (viewer, address) => statusOf(`${signed('film.avi')}&viewer=${viewer}`, { 'x-forwarded-for': address });
  expect([await watch(1, '192.0.2.1'), await watch(2, '192.0.2.1'), await watch(3, '192.0.2.2')]).toEqual([
    200, 429, 200,
  ]);

  const body = noise(2 << 20);
  const upload = await fetch(`${url}/api/titles/new.vtt`, { method: 'PUT', headers: { ...bearer, origin: url }, body });
  expect(upload.status).toBe(201);
  expect((await (await ask(url, signed('new.vtt'))).body()).equals(body)).toBe(true);
});
