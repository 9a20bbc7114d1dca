import { withoutSignature } from '../access/signatures.js';
import type { CountedResponse } from './counted-response.js';
import { exchanges, type Exchange } from './exchange.js';
import { CACHE_STATUS } from './origin-route.js';

/** As nginx logs a client that left before its answer began. */
const CLIENT_LEFT = 499;
const FIELD_LENGTH_MAX = 4096;

export interface Ended {
  readonly response: CountedResponse;
  readonly address: string;
  readonly tookMs: number;
}

/** What a line says, whatever the protocol. */
export interface Access {
  readonly address: string;
  readonly request: readonly [method: string, url: string, protocol: string];
  readonly status: number;
  readonly sentBytes: number;
  readonly tookMs: number;
  readonly agent: string | undefined;
  readonly referer?: string | undefined;
  readonly exchange: Exchange | undefined;
  readonly cache?: string | undefined;
}

export function accessOf({ response, address, tookMs }: Ended): Access {
  const { method = '-', url = '-', httpVersion, headers } = response.req;
  const cacheStatus = response.getHeader('Cache-Status');
  return {
    ...{ address, tookMs, sentBytes: response.sentBytes, agent: headers['user-agent'], referer: headers.referer },
    request: [method, url, `HTTP/${httpVersion}`],
    status: response.headersSent ? response.statusCode : CLIENT_LEFT,
    exchange: exchanges.get(response),
    cache: Object.entries(CACHE_STATUS).find(([, text]) => text === cacheStatus)?.[0],
  };
}

/** A line of the combined log format, with Rondo's own fields after it. */
export function accessLineOf(access: Access, token: string | undefined): string {
  const { address, exchange, referer } = access;
  const [method, url, protocol] = access.request;
  const quoted = (text: string | undefined) => `"${escaped(withoutToken(text || '-', token))}"`;
  const fields = {
    size: exchange?.sizeBytes,
    offset: exchange?.offset,
    ms: Math.round(access.tookMs),
    first: exchange && Number(exchange.isFirst),
    rate: exchange?.bytesPerSecond ? Math.round(exchange.bytesPerSecond) : undefined,
    cache: access.cache,
  };
  const target = withoutToken(withoutSignature(url), token).slice(0, FIELD_LENGTH_MAX - 32);
  return [
    `${escaped(address) || '-'} - - [${timeOf(new Date())}]`,
    quoted(`${method} ${target} ${protocol}`),
    access.status,
    access.sentBytes,
    quoted(referer && withoutSignature(referer)),
    quoted(access.agent),
    ...Object.entries(fields).map(([name, value]) => `${name}=${value ?? '-'}`),
  ].join(' ');
}

/** A client may put the token where it does not belong. */
export function withoutToken(text: string, token: string | undefined): string {
  return token === undefined ? text : text.replaceAll(token, '-').replaceAll(encodeURIComponent(token), '-');
}

/** Node gives a request's text as one character for each byte. */
function escaped(text: string): string {
  return text
    .slice(0, FIELD_LENGTH_MAX)
    .replace(/[^ -~]|["\\]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

function timeOf(date: Date): string {
  return date.toUTCString().replace(/^\w+, (\d+) (\w+) (\d+) (\S+) GMT$/, '$1/$2/$3:$4 +0000');
}
