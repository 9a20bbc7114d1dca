import { unescape } from 'node:querystring';
import { RecentMap } from '../base/recent-map.js';
import { fileTypeOf } from '../media/file-types.js';
import { subscriberOf } from './addresses.js';
import { isAuthentic, MEDIA_PREFIX, signedUrl, type Ticket } from './signatures.js';

const USES_MAX = 50_000;
const NAME_LENGTH_MAX = 200;
const HOUR_SECONDS = 3600;
const OWN_LINK_HOURS = 6;

export interface SigningRules {
  /** The first signs, and any is accepted. With none, media needs no signature. */
  readonly keys: readonly string[];
  /** How long after its expiry a ticket still serves someone who is watching by it. */
  readonly graceMs: number;
  /** How long that viewer may be away. */
  readonly resumeMs: number;
}

export interface Asking {
  /** Decoded. */
  readonly path: string;
  readonly ticket: Ticket | undefined;
  readonly address: string;
  /** It asks for the first byte, and so is no seek. */
  readonly isFromStart: boolean;
}

export type TicketFault = 'unsigned' | 'forged' | 'expired';

/** What a client is told. */
export const TICKET_FAULTS: Record<TicketFault, string> = {
  unsigned: 'media needs a signed URL; `rondo sign` makes one',
  forged: "the URL's signature is wrong",
  expired: 'the URL has expired',
};

/** One subscriber's use of one ticket. */
interface Use {
  /** What was asked for first: the title, or the playlist. */
  readonly entrance: string;
  open: number;
  endedAtMs: number;
}

/** Decides whether a URL opens a title. An expiry ends the right to begin: whoever is in mid-film may seek and play on. */
export class TicketCheck {
  private readonly uses = new RecentMap<string, Use>(USES_MAX);

  constructor(
    public rules: SigningRules,
    private readonly wallClockMs = () => Date.now(),
  ) {}

  get isOn(): boolean {
    return this.rules.keys.length > 0;
  }

  /** Returns what to call when the response has ended, or why there is to be none. */
  enter({ path, ticket, address, isFromStart }: Asking): (() => void) | TicketFault {
    const { keys, graceMs, resumeMs } = this.rules;
    if (!ticket) return 'unsigned';
    if (!isAuthentic(keys, path, ticket)) return 'forged';
    const nowMs = this.wallClockMs();
    const lateMs = nowMs - 1000 * Number(ticket.expires);
    // Copied, since a slice would keep the whole of its request's URL alive.
    const [name, entrance] = structuredClone([
      `${ticket.signature} ${subscriberOf(address)}`,
      path.slice(-NAME_LENGTH_MAX),
    ] as const);
    const known = this.uses.get(name);
    if (lateMs >= 0) {
      const isWatching = known !== undefined && (known.open > 0 || nowMs - known.endedAtMs < resumeMs);
      if (!isWatching || lateMs >= graceMs || (isFromStart && entrance === known.entrance)) return 'expired';
    }
    const use = known ?? { entrance, open: 0, endedAtMs: nowMs };
    this.uses.set(name, use);
    use.open++;
    return () => {
      use.open--;
      use.endedAtMs = this.wallClockMs();
    };
  }

  /** For the daemon's own pages: a URL under /media/, signed if it needs to be. It stays the same within each hour. */
  readonly signed = (url: string): string => {
    const [key] = this.rules.keys;
    if (key === undefined) return url;
    const [, rawPath = '', query] = /^([^?]*)(?:\?(.*))?$/s.exec(url.slice(MEDIA_PREFIX.length)) ?? [];
    const path = unescape(rawPath);
    const expires = HOUR_SECONDS * (Math.ceil(this.wallClockMs() / 1000 / HOUR_SECONDS) + OWN_LINK_HOURS);
    const depth = fileTypeOf(path).role === 'playlist' ? path.split('/').length - 1 : undefined;
    const signed = signedUrl(key, path, expires, depth);
    return query === undefined ? signed : `${signed}${depth === undefined ? '&' : '?'}${query}`;
  };
}
