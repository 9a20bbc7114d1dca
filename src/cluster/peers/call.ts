/** What one host asks of another. It travels sealed, in one header of a GET of /peer/VERB. */
import { z } from 'zod';
import { purgeSchema } from '../purge-log.js';
import { seal, unseal } from '../seal.js';

export const PEER_PREFIX = '/peer/';
export const CALL_HEADER = 'rondo-peer';
/** The answer of a host that will not, or cannot. The asker goes on to its next source. */
export const DECLINED = 409;
/** How far two hosts' clocks may differ, and so how long an overheard call could be repeated. */
const SKEW_MS_MAX = 300_000;
export const TRAIL_HOSTS_MAX = 64;

const viewer = z.object({ address: z.string(), agent: z.string(), id: z.string().optional(), choseId: z.boolean() });

const callSchema = z.discriminatedUnion('verb', [
  /** A range of an origin's title. */
  z.object({
    verb: z.literal('cache'),
    target: z.string(),
    /** What the asker takes this host for. */
    level: z.enum(['sibling', 'home', 'parent']),
    /** The hosts that are waiting for this answer. */
    trail: z.array(z.string()).max(TRAIL_HOSTS_MAX),
    /** A playlist has been seen beside it. */
    isListed: z.boolean(),
    purge: purgeSchema.optional(),
  }),
  /** This host's own title, for a viewer whom the asker relays it to. */
  z.object({ verb: z.literal('title'), path: z.string(), viewer }),
  /** A place for a viewer who is about to be redirected. With a `target` the title is the origin's. */
  z.object({
    verb: z.literal('offer'),
    path: z.string(),
    target: z.string().optional(),
    offset: z.number().nonnegative(),
    reserves: z.boolean(),
    /** A viewer whom the disks cannot take will do if it can be relayed from upstream. */
    mayRelay: z.boolean(),
    viewer,
  }),
  /** Loads a title ahead of demand. The answer is lines of JSON. */
  z.object({ verb: z.literal('load'), path: z.string(), bytes: z.number().positive().optional() }),
]);

const envelopeSchema = z.object({ from: z.string(), atMs: z.number(), call: callSchema });

export type Call = z.infer<typeof callSchema>;
export type CallOf<Verb extends Call['verb']> = Extract<Call, { verb: Verb }>;
export type Viewer = z.infer<typeof viewer>;

export function writeCall(from: string, call: Call, key: string): string {
  return seal('call', { from, atMs: Date.now(), call }, key);
}

/** The call, or why it is not believed. */
export function readCall(header: unknown, key: string): { from: string; call: Call } | string {
  const value = unseal('call', String(header), key);
  if (value === undefined) return 'the call is not sealed with the key of this cluster';
  const envelope = envelopeSchema.safeParse(value).data;
  if (!envelope) return 'the call is not understood; it may be from a later release';
  return Math.abs(Date.now() - envelope.atMs) > SKEW_MS_MAX
    ? "the two hosts' clocks are over 5 minutes apart"
    : envelope;
}
