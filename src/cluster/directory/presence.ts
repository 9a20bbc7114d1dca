import { createHash } from 'node:crypto';
import { z } from 'zod';
import { seal, unseal } from '../seal.js';

const url = z.url({ protocol: /^(https?|rtsp)$/ }).max(500);
const amount = z.number().nonnegative();

/** What a host says of itself at each beat. A later release may add members, and must keep these. */
const presenceSchema = z.object({
  /** Where other hosts reach it, with no slash at the end. */
  url,
  /** Where viewers do. */
  publicUrl: url,
  rtspUrl: url.optional(),
  /** New at each start. With no `cluster.secret`, calls to it are sealed with this. */
  run: z.string(),
  /** Its holdings begin again with each epoch, and each batch of changes has the next serial. */
  epoch: z.string(),
  serial: amount,
  /** Hosts with the same one share a cache. Empty with no origin. */
  originMark: z.string(),
  weight: amount,
  roomBytesPerSecond: amount,
  viewers: amount,
  titles: amount,
  capacityBytes: amount,
  usedBytes: amount,
});

export type Presence = z.infer<typeof presenceSchema>;

/** The same after a restart, so that a host stays home to the same titles. */
export function hostIdOf(url: string): string {
  return createHash('sha256').update(url).digest('hex').slice(0, 10);
}

export function writePresence(presence: Presence, secret: string | undefined): string {
  return seal('presence', presence, secret ?? '');
}

/** Undefined if it was sealed with another secret, or makes no sense. */
export function readPresence(id: string, text: string, secret: string | undefined): Presence | undefined {
  const presence = presenceSchema.safeParse(unseal('presence', text, secret ?? '')).data;
  return presence && hostIdOf(presence.url) === id ? presence : undefined;
}
