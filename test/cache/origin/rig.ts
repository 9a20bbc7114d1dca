import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { VirtualClock } from '../../../src/base/clock.js';
import { HttpOrigin } from '../../../src/cache/origin/http-origin.js';

export const timeoutMs = 5000;

/** A client whose time moves only when the test says so. */
export function clientOf(url, options = {}) {
  const clock = new VirtualClock();
  const usual = { redirectsTo: [], headers: {}, timeoutMs, connectionsMax: 8, userAgent: 'rondo/test' };
  const client = new HttpOrigin({ url, clock, ...usual, ...options });
  onTestFinished(() => client.stop());
  const ask = (key, headers = {}, rest = {}) =>
    client.ask({ key, method: 'GET', headers, signal: new AbortController().signal, ...rest });
  const get = async (key, headers = {}, rest = {}) => {
    const answer = await ask(key, headers, rest);
    return { status: answer.status, headers: answer.headers, ...(await drain(answer.body)) };
  };
  return { client, clock, ask, get };
}

/** What a body gives, and what it then throws. */
export async function drain(body) {
  const chunks = [];
  try {
    for await (const chunk of body) chunks.push(chunk);
    return { bytes: Buffer.concat(chunks), error: undefined };
  } catch (error) {
    return { bytes: Buffer.concat(chunks), error };
  }
}

/** A server for what node:http will not send. `reply` is given the socket and the number of the request on it. */
export async function startRawServer(reply) {
  const sockets = [];
  const server = createServer((socket) => {
    let count = 0;
    sockets.push(socket);
    socket.on('error', () => undefined).on('data', () => reply(socket, ++count));
  });
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}/`, sockets };
}

export function answering(status, headers = {}) {
  return (_request, response) => response.writeHead(status, headers).end();
}

export const patiently = { timeout: 20_000, interval: 5 };
