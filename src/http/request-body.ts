import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { realClock } from '../base/clock.js';
import { within } from '../jobs/deadline.js';
import { HttpError } from './replies.js';

const JSON_BYTES_MAX = 64 * 1024;
const SILENCE_MS_MAX = 60_000;
const LINGER_MS = 5000;

const awaitingContinue = new WeakSet<IncomingMessage>();

/**
 * Readies a server for uploads. Node would invite a body before anyone has looked at the request, and would cut off
 * one that takes more than five minutes. Here a body is invited when it is first read, and cut off when it goes silent.
 */
export function allowUploads(server: Server): void {
  server.requestTimeout = 0;
  server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
    awaitingContinue.add(request);
    server.emit('request', request, response);
  });
  server.prependListener('request', dropUnreadBody);
}

/** Throws if the client goes silent or away before the end. */
export async function* bodyOf(request: IncomingMessage, response: ServerResponse): AsyncGenerator<Uint8Array> {
  if (awaitingContinue.delete(request)) response.writeContinue();
  // A reader that gives up must leave the connection open for its answer.
  const chunks = request.iterator({ destroyOnReturn: false }) as AsyncIterator<Uint8Array, undefined>;
  try {
    for (;;) {
      const { done, value } = await within(realClock, SILENCE_MS_MAX, chunks.next()).catch(() => {
        throw new HttpError(408, 'the body stopped before its end', { Connection: 'close' });
      });
      if (done) return;
      yield value;
    }
  } finally {
    void chunks.return?.();
  }
}

/** An empty body is an empty object. */
export async function jsonBodyOf(request: IncomingMessage, response: ServerResponse): Promise<Record<string, unknown>> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of bodyOf(request, response)) {
    bytes += chunk.length;
    if (bytes > JSON_BYTES_MAX) throw new HttpError(413, 'a JSON body may not be larger than 64 KiB');
    chunks.push(chunk);
  }
  const value = bytes === 0 ? {} : parseJson(Buffer.concat(chunks));
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw new HttpError(400, 'the body must be a JSON object, in UTF-8');
}

function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    return undefined;
  }
}

/** To close at once could reset the connection before the client has read its answer, and to read on has no end. */
function dropUnreadBody(request: IncomingMessage, response: ServerResponse): void {
  const { headers, socket } = request;
  if (headers['content-length'] === undefined && headers['transfer-encoding'] === undefined) return;
  response.once('finish', () => {
    if (request.resume().complete) return;
    setTimeout(() => request.complete || socket.destroy(), LINGER_MS).unref();
  });
}
