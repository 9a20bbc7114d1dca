import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { Networks } from '../access/addresses.js';
import { VIEWER_COOKIE } from '../cache/origin/freshness.js';

const COOKIE_VALUE = new RegExp(`(?:^|;)\\s*${VIEWER_COOKIE}=([\\w-]+)`);
const NAME_LENGTH_MAX = 256;

/** What tells one client from another. */
export interface Client {
  readonly address: string;
  readonly agent: string;
  /** What it calls itself, by query, header or cookie. */
  readonly id: string | undefined;
  /** The id is its own choice, and not a cookie that it may forget. */
  readonly choseId: boolean;
}

export class Clients {
  private readonly proxies: Networks;

  constructor(trustedProxies: readonly string[]) {
    this.proxies = new Networks(trustedProxies);
  }

  identify(request: IncomingMessage, query: URLSearchParams): Client {
    const { headers } = request;
    // Apple's players send a session id with every request of one playback.
    const chosenId = query.get('viewer') || headers['x-playback-session-id'];
    const id = chosenId || COOKIE_VALUE.exec(headers.cookie ?? '')?.[1];
    return {
      address: this.addressOf(request),
      agent: (headers['user-agent'] ?? '').slice(0, NAME_LENGTH_MAX),
      id: id ? String(id).slice(0, NAME_LENGTH_MAX) : undefined,
      choseId: Boolean(chosenId),
    };
  }

  /** X-Forwarded-For is believed from its end, for as long as a trusted proxy is the one speaking. */
  addressOf(request: IncomingMessage): string {
    const hops = String(request.headers['x-forwarded-for'] ?? '').split(',');
    let address = request.socket.remoteAddress ?? '';
    while (this.proxies.has(address)) {
      const hop = hops
        .pop()
        ?.trim()
        .replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
      if (!hop || !isIP(hop)) break;
      address = hop;
    }
    return address;
  }
}
