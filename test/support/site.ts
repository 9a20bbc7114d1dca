import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { libraryOf, noise, serve } from './daemon.js';
import { needProgram } from './needs.js';
import { scratchFolder } from './scratch.js';

export const FILM = '/media/film.avi';
export const SUBTITLES = noise(5000);
export const KEY = 'a-signing-key-for-the-tests';

/** A daemon with a film that is too long for any socket buffer, and some small files. */
export async function serveSite(settings = {}, options = {}) {
  const small = ['a.vtt', 'é "1".vtt', 'show/main.m3u8', 'show/low/1.vtt', 'shows/1.vtt'];
  const path = libraryOf({ 'film.avi': '', ...Object.fromEntries(small.map((name) => [name, SUBTITLES])) });
  truncateSync(join(path, 'film.avi'), 2 ** 30);
  const daemon = await serve({ library: [{ path, model: 'ssd' }], memory: '256MiB', ...settings }, options);
  const statusOf = async (...args) => (await daemon.get(...args)).status;
  return { ...daemon, path, statusOf };
}

/** The `[tls]` table of a new self-signed certificate for 127.0.0.1. */
export function certify(context, name = 'test') {
  const cwd = scratchFolder();
  const call = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out cert -subj /CN=${name}`;
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync(needProgram(context, 'openssl'), [...call.split(' '), ...names], { cwd, stdio: 'pipe' });
  return { certificate: join(cwd, 'cert'), key: join(cwd, 'key') };
}

/** Sends the text as it is, a byte for each character. `answer` resolves with all that comes before the close. */
export async function sendRaw(url, text) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  let received = '';
  socket.on('data', (chunk) => (received += chunk.toString('latin1')));
  const answer = new Promise<string>((resolve) => socket.on('close', () => resolve(received)));
  await once(socket, 'connect');
  socket.write(text, 'latin1');
  return { socket, answer };
}
