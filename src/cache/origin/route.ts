import { validateHeaderName, validateHeaderValue } from 'node:http';
import { unescape } from 'node:querystring';
import { UsageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { escapeBytes, isSafeTarget, splitTarget } from './keys.js';
import { UpstreamError } from './upstream.js';

export interface RouteOptions {
  readonly url: string;
  /** Where else a redirect may lead, such as `https://cdn.example`. */
  readonly redirectsTo: readonly string[];
  /** The operator's own, sent to the origin's host only. They replace a viewer's of the same name. */
  readonly headers: Readonly<Record<string, string>>;
}

export interface Place {
  /** Scheme, host and port. */
  readonly origin: string;
  /** With its query, as it goes in the request line. */
  readonly path: string;
}

export const credentialHeaders = ['authorization', 'cookie'];
const connectionHeaders = /^(connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|content-length)$/;
const cacheHeaders = /^(range|if-.*|accept-encoding|via)$/;

/** Where requests may go, and which headers may go with them. */
export class Route {
  readonly origin: string;
  private readonly basePath: string;
  private readonly baseQuery: string;
  private readonly allowed: ReadonlySet<string>;
  private readonly ownHeaders: Record<string, string> = {};

  constructor({ url, redirectsTo, headers }: RouteOptions) {
    const base = configuredUrl(url, 'origin.url');
    this.origin = base.origin;
    this.basePath = base.pathname.endsWith('/') ? base.pathname : `${base.pathname}/`;
    this.baseQuery = base.search.slice(1);
    const others = redirectsTo.map((other) => configuredUrl(other, 'each of origin.redirects_to').origin);
    this.allowed = new Set([base.origin, ...others]);
    if (base.username || base.password) {
      const pair = `${unescape(base.username)}:${unescape(base.password)}`;
      this.ownHeaders.authorization = `Basic ${Buffer.from(pair).toString('base64')}`;
    }
    for (const [name, value] of Object.entries(headers)) this.ownHeaders[checkedName(name, value)] = value;
  }

  /** Joined as text, since URL would respell the key. */
  placeOf(key: string): Place {
    if (!isSafeTarget(key)) throw new UpstreamError("the name does not lie under the origin's URL", 'refused');
    const [path, ownQuery] = splitTarget(key);
    const query = [this.baseQuery, ownQuery].filter(Boolean).join('&');
    return { origin: this.origin, path: `${this.basePath}${path}${query && '?'}${query}` };
  }

  /** Messages name no more than a host, because the rest of a Location often holds a token. */
  follow(from: Place, location: string | undefined): Place {
    const url = location ? httpUrl(location.replace(/[\x80-\xff]+/g, escapeBytes), from.origin + from.path) : undefined;
    if (!url) throw new UpstreamError(`${from.origin} redirects, but not to one http or https URL`, 'refused');
    if (!this.allowed.has(url.origin)) {
      const message = `${from.origin} redirects to ${url.origin.slice(0, 300)}: to allow that, add it to origin.redirects_to`;
      throw new UpstreamError(message, 'refused');
    }
    return { origin: url.origin, path: url.pathname + url.search };
  }

  headersFor(place: Place, asked: Readonly<Record<string, string>>): Record<string, string> {
    const isHome = place.origin === this.origin;
    const passes = (name: string) =>
      !connectionHeaders.test(name) && !/^(host$|proxy-)/.test(name) && (isHome || !credentialHeaders.includes(name));
    const passed = Object.fromEntries(Object.entries(asked).filter(([name]) => passes(name)));
    return isHome ? { ...passed, ...this.ownHeaders } : passed;
  }
}

function httpUrl(text: string, base?: string): URL | undefined {
  const url = URL.canParse(text, base) ? new URL(text, base) : undefined;
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined;
}

/** The message leaves the URL out, as it may hold a password. */
function configuredUrl(text: string, setting: string): URL {
  const url = httpUrl(text);
  if (!url) throw new UsageError(`${setting} must be a URL that starts with http:// or https://`);
  return url;
}

function checkedName(name: string, value: string): string {
  const lower = name.toLowerCase();
  if (connectionHeaders.test(lower) || cacheHeaders.test(lower)) {
    throw new UsageError(`origin.headers cannot set ${printable(name)}: Rondo sets it for each request`);
  }
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    throw new UsageError(`origin.headers: "${printable(name)}" or its value has a character that HTTP does not allow`);
  }
  return lower;
}
