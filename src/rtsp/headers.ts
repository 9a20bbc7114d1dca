// The values of Transport, Range and Scale.

import { plainAddress } from '../access/addresses.js';
import { RtspError } from './replies.js';

const SCALE_MAX = 128;
/** No player listens below this, and the client's other services do. */
const CLIENT_PORT_MIN = 1024;

/** For RTP, and for RTCP. */
export type Pair = readonly [number, number];
export type Transport =
  { readonly kind: 'tcp'; readonly channels: Pair | undefined } | { readonly kind: 'udp'; readonly ports: Pair };

/** The first of the client's offers that can be served. */
export function parseTransport(header: string | undefined, clientAddress: string): Transport {
  let fault = 'offer RTP/AVP/TCP, or RTP/AVP with unicast and client_port';
  for (const offer of (header ?? '').toLowerCase().split(',')) {
    const [protocol, ...rest] = offer.split(';').map((part) => part.trim().replaceAll('"', ''));
    const fields = new Map(rest.map((part) => part.split('=', 2) as [string, string | undefined]));
    if (fields.has('multicast') || (fields.get('mode') ?? 'play') !== 'play') continue;
    if (protocol === 'rtp/avp/tcp') return { kind: 'tcp', channels: pairOf(fields.get('interleaved'), 0, 255) };
    const ports = pairOf(fields.get('client_port'), CLIENT_PORT_MIN, 65535);
    if (!ports || (protocol !== 'rtp/avp' && protocol !== 'rtp/avp/udp')) continue;
    if (plainAddress(fields.get('destination') || clientAddress) === clientAddress) return { kind: 'udp', ports };
    fault = "packets are sent only to the client's own address";
  }
  throw new RtspError(461, fault);
}

function pairOf(text: string | undefined, least: number, most: number): Pair | undefined {
  const [, first, second] = /^(\d{1,5})(?:-(\d{1,5}))?$/.exec(text ?? '') ?? [];
  const pair = [Number(first), second === undefined ? Number(first) + 1 : Number(second)] as const;
  return pair.every((value) => value >= least && value <= most) ? pair : undefined;
}

export interface Range {
  /** Undefined for where the session is. */
  readonly fromMs: number | undefined;
  readonly toMs: number | undefined;
}

export function parseRange(header: string | undefined): Range {
  if (header === undefined) return { fromMs: undefined, toMs: undefined };
  const [, from, to] = /^npt ?[=:] ?([\w:.]*) ?- ?([\w:.]*) ?(?:;|$)/i.exec(header) ?? [];
  return { fromMs: timeOf(from), toMs: timeOf(to) };
}

function timeOf(text: string | undefined): number | undefined {
  if (text !== undefined && /^(now|end|)$/i.test(text)) return undefined;
  if (!/^(\d{1,5}:\d\d?:\d\d?|\d{1,10})(\.\d*)?$/.test(text ?? '')) {
    throw new RtspError(457, 'give the range in seconds, such as npt=12.5- or npt=0:01:30-0:02:00');
  }
  return 1000 * text!.split(':').reduce((seconds, part) => 60 * seconds + Number(part), 0);
}

export function formatNpt(timeMs: number): string {
  return (Math.max(0, timeMs) / 1000).toFixed(3);
}

/** The nearest that is served: there is no slow motion. */
export function parseScale(header: string | undefined): number {
  const scale = /^[+-]?\d+(\.\d*)?$/.test(header ?? '1') ? Number(header ?? 1) : 0;
  if (scale === 0) throw new RtspError(400, 'Scale must be a number other than 0, such as 8 or -8');
  return (Math.sign(scale) * Math.round(100 * Math.min(SCALE_MAX, Math.max(1, Math.abs(scale))))) / 100;
}
