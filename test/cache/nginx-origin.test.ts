import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, libraryOf, noise } from '../support/daemon.js';
import { needProgram } from '../support/needs.js';
import { startOrigin } from '../support/origin.js';
import { MIB, serveProxy } from '../support/proxy.js';
import { scratchFolder } from '../support/scratch.js';

async function startNginx(program, root) {
  const folder = scratchFolder();
  const free = await startOrigin();
  await free.down();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((use) => `${use}_temp_path ${folder};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `user ${userInfo().username}; daemon off; master_process off; pid pid; error_log stderr; events {}
    http { ${temporary.join(' ')} log_format short '$status $body_bytes_sent'; access_log access.log short;
      server { listen ${new URL(free.url).host}; root ${root}; add_header Cache-Control no-cache; } }`,
  );
  const child = spawn(program, ['-p', folder, '-c', 'nginx.conf'], { stdio: 'ignore' });
  const ended = once(child, 'close');
  onTestFinished(async () => void (child.kill('SIGKILL'), await ended));
  await eventually(() => fetch(free.url, { method: 'HEAD' }));
  const answers = () => readFileSync(join(folder, 'access.log'), 'utf8').trim().split('\n');
  return { url: free.url, answers };
}

test('nginx as the origin: ranges, revalidation, a replaced file and a missing one', async (context) => {
  const program = needProgram(context, 'nginx');
  const [film, next] = [noise(2 * MIB + 5), noise(2 * MIB + 5, 2)];
  const root = libraryOf({ 'a b/é+1.mp4': film, 'empty.vtt': '' });
  const file = join(root, 'a b/é+1.mp4');
  utimesSync(file, 1e9, 1e9);
  const nginx = await startNginx(program, root);
  const proxy = await serveProxy(nginx);
  const path = 'a%20b/%C3%A9+1.mp4';

  await proxy.expectBody(path, film.subarray(-1000), { range: 'bytes=-1000' });
  await proxy.expectBody(path, film);
  await proxy.written(film.length);
  const before = nginx.answers().length;
  expect((await proxy.expectBody(path, film))['cache-status']).toBe('Rondo; hit');
  await eventually(() => expect(nginx.answers().slice(before)).toEqual(['304 0']));

  writeFileSync(file, next);
  await proxy.expectBody(path, next);
  await proxy.expectBody('empty.vtt', Buffer.alloc(0));
  expect((await proxy.get('/media/none.mp4')).status).toBe(404);
  expect((await proxy.range(path, 3 * MIB)).status).toBe(416);
});
