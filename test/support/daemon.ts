import { createCipheriv } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { request as requestSecurely } from 'node:https';
import { dirname, join } from 'node:path';
import { vi } from 'vitest';
import { adminSocketPath } from '../../src/daemon/admin-socket.js';
import { checkConfig } from '../../src/daemon/config-file.js';
import { startDaemon } from '../../src/daemon/daemon.js';
import { atEnd } from './lifetime.js';
import { scratchFolder } from './scratch.js';

/** Bytes that repeat nowhere, the same for the same seed. */
export function noise(length, seed = 1) {
  return createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
}

export function libraryOf(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 50 });

/** Resolves once the head has come. The body is left unread until `body()` is called. */
export function ask(url, path, { content = undefined, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const sent = (url.startsWith('https') ? requestSecurely : request)(
      url,
      { path, agent: false, ...options },
      (response) => {
        response.on('error', () => undefined);
        resolve({
          status: response.statusCode,
          headers: response.headers,
          response,
          body: async () => Buffer.concat(await response.toArray()),
          hangUp: () => sent.destroy(),
        });
      },
    );
    sent.on('error', reject).end(content);
  });
}

/** A daemon in this process, on a free port, which stops when the test ends. `settings` are those of rondo.toml. */
export async function serve(settings, options = {}) {
  const logged = [];
  const at = (level) => (message) => logged.push(`${level}: ${message}`);
  const log = { debug() {}, info: at('info'), warn: at('warn'), error: at('error') };
  const defaults = { listen: '127.0.0.1:0', state: scratchFolder(), memory: '64MiB', media: { ffprobe: false } };
  // Most tests fill a disk with viewers of one title, who would otherwise ride together.
  const configOf = (all) => checkConfig({ ...defaults, ...all, viewers: { convoys: false, ...all.viewers } });
  const daemon = await startDaemon(configOf(settings), log, options);
  /** `changes` go on top of the first settings. */
  const reload = (changes = {}) => daemon.reload(configOf({ ...settings, ...changes }));
  let stopping;
  const stop = () => (stopping ??= daemon.stop());
  atEnd(stop);
  const open = (path, headers = {}, options = {}) => ask(daemon.url, path, { headers, ...options });
  const get = async (...args) => {
    const answer = await open(...args);
    return { ...answer, body: await answer.body() };
  };
  const socketPath = adminSocketPath(configOf(settings));
  const status = async () => JSON.parse(await (await ask('http://rondo', '/api/status', { socketPath })).body());
  await eventually(async () => {
    const { ready, catalog } = await status();
    if (!ready || catalog.scanning) throw new Error('not ready');
  });
  return { ...daemon, reload, logged, open, get, status, stop };
}
