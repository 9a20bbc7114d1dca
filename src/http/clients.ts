import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';

export const VIEWER_COOKIE = 'rondo_viewer';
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

/** An address such as `10.0.0.1` or a network such as `10.0.0.0/8`; undefined if it is neither. */
export function parseNetwork(text: string): [string, number, 'ipv4' | 'ipv6'] | undefined {
  const [, address = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const bits = isIP(address) === 4 ? 32 : 128;
  if (!isIP(address) || Number(prefix) > bits) return undefined;
  return [address, Number(prefix ?? bits), bits === 32 ? 'ipv4' : 'ipv6'];
}

export class Clients {
  private readonly proxies = new BlockList();

  constructor(trustedProxies: readonly string[]) {
    for (const network of trustedProxies.map(parseNetwork)) if (network) this.proxies.addSubnet(...network);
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
  private addressOf(request: IncomingMessage): string {
    const hops = String(request.headers['x-forwarded-for'] ?? '').split(',');
    let address = request.socket.remoteAddress ?? '';
    while (isIP(address) && this.proxies.check(address, isIP(address) === 4 ? 'ipv4' : 'ipv6')) {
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
