import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { UpstreamError } from '../cache/origin/upstream.js';
import { ChecksumError } from '../disk/checksums.js';
import { BusyError, DiskHungError } from '../scheduler/disk-access.js';
import type { Admin } from './admin.js';
import { answerAdmin } from './admin-routes.js';
import type { CacheAdmin } from './cache-admin.js';
import type { Clients } from './clients.js';
import { allowOrigins } from './cors.js';
import type { MediaRoute } from './media-route.js';
import { HttpError, reply, replyError } from './replies.js';
import { allowUploads } from './request-body.js';

const MEDIA_PREFIX = '/media/';
const METHODS = 'GET, HEAD, OPTIONS';
const CONNECTIONS_MAX = 20_000;
const PIPELINED_MAX = 64;

/** Answers a GET or HEAD of one of the daemon's own pages, or resolves with false. */
export type Pages = (path: string, query: URLSearchParams, response: ServerResponse) => Promise<boolean>;

export interface Site {
  readonly media: MediaRoute;
  readonly pages: Pages;
  readonly admin: Admin;
  readonly cache: CacheAdmin | undefined;
  readonly token: string | undefined;
  /** Whoever reaches this server may make changes: it is the admin socket. */
  readonly trusted: boolean;
  readonly clients: Clients;
  readonly corsOrigins: readonly string[];
  readonly log: Log;
  readonly isReady: () => boolean;
}

export function createHttpServer(site: Site): Server {
  const pipelined = new WeakMap<Socket, number>();
  const count = (socket: Socket, change: number) => pipelined.set(socket, (pipelined.get(socket) ?? 0) + change);
  // Keep-alive outlasts the 60 s of common reverse proxies, so that they are the ones who close.
  const server = createServer({ headersTimeout: 30_000, keepAliveTimeout: 65_000 }, (request, response) => {
    const answer = () => void route(site, request, response).catch((error: unknown) => fail(site.log, error, response));
    if (response.socket) return answer();
    // A pipelined request holds nothing until its turn, which may never come.
    const { socket } = request;
    if (count(socket, 1).get(socket)! > PIPELINED_MAX) socket.destroy();
    response.once('socket', () => {
      count(socket, -1);
      process.nextTick(answer);
    });
  });
  allowUploads(server);
  server.maxConnections = CONNECTIONS_MAX;
  return server;
}

async function route(site: Site, request: IncomingMessage, response: ServerResponse): Promise<void> {
  // URL would resolve dot segments and backslashes. They are left for the catalog to refuse.
  const [, path = '', search = ''] = /^(?:https?:\/\/[^/?]*)?([^?]*)(.*)$/is.exec(request.url ?? '') ?? [];
  const query = new URLSearchParams(search);
  response.setHeader('X-Content-Type-Options', 'nosniff');
  if (path.startsWith(MEDIA_PREFIX)) allowOrigins(site.corsOrigins, request, response);
  if (path.startsWith('/api/') && (await answerAdmin(site, path, query, request, response))) return;
  if (request.method === 'OPTIONS') return void response.writeHead(204, { Allow: METHODS }).end();
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    throw new HttpError(405, `only ${METHODS} are allowed`, { Allow: METHODS });
  }
  if (path.startsWith(MEDIA_PREFIX)) {
    const client = site.clients.identify(request, query);
    return site.media.answer(
      { path: path.slice(MEDIA_PREFIX.length), query: search.slice(1) },
      client,
      request,
      response,
    );
  }
  switch (path) {
    case '/healthz':
      return reply(response, 200, 'text/plain', 'alive\n');
    case '/readyz':
      if (site.isReady()) return reply(response, 200, 'text/plain', 'ready\n');
      return reply(response, 503, 'text/plain', 'not ready\n', { 'Retry-After': 1 });
    default:
      if (await site.pages(path, query, response)) return;
      throw new HttpError(404, `there is no such route; titles are under ${MEDIA_PREFIX}`);
  }
}

function fail(log: Log, error: unknown, response: ServerResponse): void {
  const known = knownError(error);
  if (!known || response.headersSent)
    log.error(`cannot answer ${response.req.method ?? ''} ${response.req.url ?? ''}: ${messageOf(error)}`);
  // A body that is cut short is the only way left to say that the rest would be wrong.
  if (response.headersSent) response.destroy();
  else replyError(response, known ?? new HttpError(500, 'that failed; the log says why'));
}

function knownError(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof BusyError) {
    return new HttpError(503, 'too many requests wait for the disk', { 'Retry-After': 1 }, { resource: 'disk' });
  }
  if (error instanceof DiskHungError) {
    return new HttpError(
      503,
      'the disk that holds this title does not answer',
      { 'Retry-After': 30 },
      { resource: 'disk' },
    );
  }
  if (error instanceof UpstreamError) {
    const retry = { 'Retry-After': Math.max(1, Math.ceil(error.retryAfterMs / 1000)) };
    if (error.kind === 'busy') return new HttpError(503, 'the origin is busy', retry, { resource: 'origin' });
    // The message may name the origin, which is no business of a viewer's.
    return error.kind === 'stalled'
      ? new HttpError(504, 'the origin does not answer in time')
      : new HttpError(502, 'the origin has failed; `rondo status` says how');
  }
  if (error instanceof ChecksumError) return new HttpError(500, 'this part of the title has no good copy');
  return codeOf(error) === 'EACCES' ? new HttpError(403, 'the server may not read this file') : undefined;
}
