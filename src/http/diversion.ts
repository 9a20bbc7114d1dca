import type { ServerResponse } from 'node:http';
import { keyOf, type Queries } from '../cache/origin/keys.js';
import type { Referral, Wish } from '../cluster/broker.js';
import type { Cluster } from '../cluster/cluster.js';
import { ITINERARY_PARAMETER, queryWith, readItinerary } from '../cluster/itinerary.js';
import { Journey } from '../cluster/journey.js';
import { TitleUpstream, UntakenError } from '../cluster/peers/title-upstream.js';
import type { Client } from './clients.js';
import { PROBE_BYTES_MAX } from './delivery.js';
import { exchanges } from './exchange.js';
import type { RawTarget } from './origin-route.js';
import { passThrough, type Passing } from './pass-through.js';
import { firstByteOf } from './ranges.js';

export interface DiversionParts extends Omit<Passing, 'upstream'> {
  readonly cluster: Cluster;
  readonly queries: () => Queries;
}

/** An HTTP request's way to another host, by a redirect or a relay. */
export function divert(
  parts: DiversionParts,
  path: string,
  raw: RawTarget,
  viewer: Client,
  response: ServerResponse,
): Journey {
  const { cluster, queries } = parts;
  const { method, headers } = response.req;
  const offset = firstByteOf(headers.range);
  const last = Number(/^bytes=\d+-(\d+)$/i.exec(headers.range ?? '')?.[1] ?? Infinity);
  const itinerary = readItinerary(new URLSearchParams(raw.query).get(ITINERARY_PARAMETER));
  const wish = { path, offset, viewer, itinerary, reserves: method === 'GET' && last - offset >= PROBE_BYTES_MAX };
  const name = cluster.parts.proxy && keyOf(raw.path, raw.query, queries(), raw.isSigned);
  return new Journey(cluster, wish, name, {
    // A player drops its credentials at a redirect to another host, so one that has any is relayed.
    redirects: cluster.redirects && headers.authorization === undefined,
    redirect: (referral) => redirect(referral, raw, response),
    relay: () => relay(parts, wish, response),
  });
}

function redirect({ presence, itinerary }: Referral, raw: RawTarget, response: ServerResponse): 'sent' {
  // As it was sent, since a folder's signature lies in the path.
  const [path] = /\/media\/[^?]*/.exec(response.req.url!.replace(/^https?:\/\/[^/]*/i, ''))!;
  const location = `${presence.publicUrl}${path}?${queryWith(raw.query, itinerary)}`;
  exchanges.delete(response);
  response.removeHeader('Cache-Status');
  response.writeHead(307, { Location: location, 'Cache-Control': 'no-store', 'Content-Length': 0 }).end();
  return 'sent';
}

async function relay(parts: DiversionParts, { path, viewer }: Wish, response: ServerResponse) {
  const { hosts, counts } = parts.cluster;
  const upstream = new TitleUpstream(hosts, { verb: 'title', path, viewer }, (bytes) => (counts.relayedBytes += bytes));
  try {
    exchanges.delete(response);
    await passThrough({ ...parts, upstream }, { key: path, target: path, path }, false, response.req, response);
    counts.relays++;
    return 'sent';
  } catch (error) {
    if (!(error instanceof UntakenError) || response.headersSent) throw error;
    return error.isFull ? 'full' : undefined;
  }
}
