import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import type { Quotas } from '../access/quotas.js';
import { MEDIA_PREFIX, takeTicket, withoutSignature } from '../access/signatures.js';
import type { TicketCheck } from '../access/ticket-check.js';
import { messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { PEER_PREFIX } from '../cluster/peers/call.js';
import { withoutToken, type Ended } from './access-line.js';
import { checkPageAccess, checkSameSite } from './admin-access.js';
import type { Admin } from './admin.js';
import { answerAdmin } from './admin-routes.js';
import type { CacheAdmin } from './cache-admin.js';
import type { Client, Clients } from './clients.js';
import { allowOrigins } from './cors.js';
import { CountedResponse } from './counted-response.js';
import { tooManyConnections, type Door } from './door.js';
import { knownError } from './failures.js';
import { checkMediaAccess } from './media-access.js';
import type { MediaRoute } from './media-route.js';
import type { PeerRoute } from './peer-route.js';
import { HttpError, reply, replyError } from './replies.js';
import { allowUploads } from './request-body.js';

const METHODS = 'GET, HEAD, OPTIONS';
const PIPELINED_MAX = 64;
const HANDSHAKE_MS = 10_000;
const SERVER_OPTIONS = {
  ServerResponse: CountedResponse as typeof ServerResponse,
  // It outlasts the 60 s of common reverse proxies, so that they are the ones who close.
  keepAliveTimeout: 65_000,
  // How often Node looks for heads that are overdue.
  connectionsCheckingInterval: 1000,
};

/** Answers a GET or HEAD of one of the daemon's own pages, or resolves with false. */
export type Pages = (path: string, query: URLSearchParams, response: ServerResponse) => Promise<boolean>;

export interface Routes {
  readonly media: MediaRoute;
  readonly peers: PeerRoute | undefined;
  readonly pages: Pages;
  readonly admin: Admin;
  readonly cache: CacheAdmin | undefined;
  readonly token: string | undefined;
  /** Whoever reaches this server may make changes: it is the admin socket. */
  readonly trusted: boolean;
  readonly clients: Clients;
  readonly corsOrigins: readonly string[];
  readonly tickets: TicketCheck;
  readonly quotas: Quotas;
  readonly door?: Door;
  readonly log: Log;
  readonly isReady: () => boolean;
  readonly onEnded?: (ended: Ended) => void;
}

/** `routesNow` is asked at each request, since a reload may have changed the rules. */
export function createHttpServer(routesNow: () => Routes, tls?: SecureContextOptions): Server {
  const pipelined = new WeakMap<Socket, number>();
  const count = (socket: Socket, change: number) => pipelined.set(socket, (pipelined.get(socket) ?? 0) + change);
  const server = tls
    ? createTlsServer({ ...SERVER_OPTIONS, ...tls, handshakeTimeout: HANDSHAKE_MS })
    : createServer(SERVER_OPTIONS);
  server.on('request', (request, response) => {
    const { socket } = request;
    const answer = () => {
      if (socket.destroyed) return;
      const routes = routesNow();
      if (!(response instanceof CountedResponse)) throw new TypeError('the response does not count its bytes');
      route(routes, request, response).catch((error: unknown) => fail(routes, error, response));
    };
    if (response.socket) return answer();
    // A pipelined request holds nothing until its turn, which may never come.
    if (count(socket, 1).get(socket)! > PIPELINED_MAX) socket.destroy();
    response.once('socket', () => {
      count(socket, -1);
      process.nextTick(answer);
    });
  });
  allowUploads(server);
  return server;
}

/** A head that is larger gets 431, on connections made from now on. One that takes longer gets 408. */
export function limitHeads(server: Server, bytesMax: number, timeoutMs: number): void {
  Object.assign(server, { maxHeaderSize: Math.floor(bytesMax), headersTimeout: Math.ceil(timeoutMs) });
}

async function route(routes: Routes, request: IncomingMessage, response: CountedResponse): Promise<void> {
  // URL would resolve dot segments and backslashes. They are left for the catalog to refuse.
  const [, path = '', search = ''] = /^(?:https?:\/\/[^/?]*)?([^?]*)(.*)$/is.exec(request.url ?? '') ?? [];
  const query = new URLSearchParams(search);
  const client = routes.clients.identify(request, query);
  const isMedia = path.startsWith(MEDIA_PREFIX);
  response.setHeader('X-Content-Type-Options', 'nosniff');
  if (isMedia) allowOrigins(routes.corsOrigins, request, response);
  receive(routes, client, response);
  if (path.startsWith(PEER_PREFIX)) {
    if (routes.peers) return routes.peers.answer(response);
    throw new HttpError(404, 'this host answers no other; set cluster.secret or cluster.advertise on it');
  }
  if (!isMedia && path !== '/healthz' && path !== '/readyz') {
    checkSameSite(request);
    if (path.startsWith('/api/') && (await answerAdmin(routes, path, query, request, response))) return;
    checkPageAccess(routes, request, routes.tickets.isOn && path !== '/metrics');
  }
  if (request.method === 'OPTIONS') return void response.writeHead(204, { Allow: METHODS }).end();
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    throw new HttpError(405, `only ${METHODS} are allowed`, { Allow: METHODS });
  }
  if (isMedia) {
    const { rawPath, ticket } = takeTicket(path.slice(MEDIA_PREFIX.length), query);
    const decoded = decodePath(rawPath);
    checkMediaAccess(routes, { path: decoded, ticket, address: client.address }, request, response);
    const raw = { path: rawPath, query: search.slice(1), isSigned: routes.tickets.isOn };
    return routes.media.answer(decoded, raw, client, response);
  }
  switch (path) {
    case '/healthz':
      return reply(response, 200, 'text/plain', 'alive\n');
    case '/readyz':
      if (routes.isReady()) return reply(response, 200, 'text/plain', 'ready\n');
      return reply(response, 503, 'text/plain', 'not ready\n', { 'Retry-After': 1 });
    default:
      if (await routes.pages(path, query, response)) return;
      throw new HttpError(404, `there is no such route; titles are under ${MEDIA_PREFIX}`);
  }
}

/** Has the response logged when it ends, and throws if its client has too many connections. */
function receive({ onEnded, door, quotas }: Routes, { address }: Client, response: CountedResponse): void {
  const { req: request } = response;
  const askedAtMs = performance.now();
  if (onEnded) response.once('close', () => onEnded({ response, address, tookMs: performance.now() - askedAtMs }));
  door?.check(request);
  if (address === request.socket.remoteAddress) return;
  const counted = quotas.connectThroughProxy(address);
  if (counted === 'address') throw tooManyConnections(counted);
  response.once('close', counted);
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    throw new HttpError(400, 'the path is not percent-encoded UTF-8; write % as %25');
  }
}

function fail({ log, token, door, clients }: Routes, error: unknown, response: ServerResponse): void {
  const known = knownError(error);
  const { method = '', url = '' } = response.req;
  if (known?.status === 429) door?.noteLimited(clients.addressOf(response.req), known.message);
  if (!known || response.headersSent)
    log.error(withoutToken(`cannot answer ${method} ${withoutSignature(url)}: ${messageOf(error)}`, token));
  // A body that is cut short is the only way left to say that the rest would be wrong.
  if (response.headersSent) response.destroy();
  else replyError(response, known ?? new HttpError(500, 'that failed; the log says why'));
}
