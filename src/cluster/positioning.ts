import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { RefusedChange } from '../base/refused-change.js';
import { PostponedError, type JobContext } from '../jobs/job-queue.js';
import type { Hosts } from './hosts.js';
import type { CallOf } from './peers/call.js';
import type { Peer } from './peers/peer.js';
import { rank } from './rendezvous.js';

const AWAIT_HOSTS_MS = 5000;

/** A line of the answer to a `load` call. The last has `bytes` or `error`. With a `kind`, trying again cannot help. */
const lineSchema = z.object({
  progress: z.number().optional(),
  bytes: z.number().optional(),
  error: z.string().optional(),
  kind: z.enum(['invalid', 'unknown', 'conflict', 'unreadable', 'no-space']).optional(),
});

export type LoadLine = z.infer<typeof lineSchema>;

export interface Positioning {
  readonly hosts: Hosts;
  readonly key: string;
  readonly call: CallOf<'load'>;
  readonly count: number;
  readonly loadHere: (context: JobContext) => Promise<number>;
}

/**
 * Loads a title onto the hosts with the strongest claims to it, its home first so that the others fetch from there. It
 * waits while there are too few hosts. One that has the title already is done at once, so it can be run again.
 */
export async function position({ hosts, key, call, count, loadHere }: Positioning, context: JobContext) {
  const { self, others } = hosts.view();
  const chosen = rank([self, ...others], key).slice(0, count);
  if (chosen.length < count) throw new PostponedError(`only ${chosen.length} of ${count} hosts are up`, AWAIT_HOSTS_MS);
  let bytes = 0;
  for (const [done, host] of chosen.entries()) {
    const part = { ...context, onProgress: (share: number) => context.onProgress((done + share) / count) };
    bytes = await (host === self ? loadHere(part) : loadAt(hosts.peerOf(host), call, part));
  }
  return { bytes, hosts: count };
}

async function loadAt(peer: Peer | undefined, call: CallOf<'load'>, { signal, onProgress }: JobContext) {
  const gone = () => new PostponedError(`${peer?.url ?? 'a host'} does not answer`, AWAIT_HOSTS_MS);
  const answer = (await peer?.ask(call, { method: 'GET', headers: {}, signal })) ?? 'failed';
  if (answer === 'failed' || 'declined' in answer) throw gone();
  let last: LoadLine = {};
  try {
    for await (const text of createInterface(Readable.from(answer.body))) {
      last = lineSchema.parse(JSON.parse(text));
      if (last.progress !== undefined) onProgress(last.progress);
    }
  } catch (error) {
    signal.throwIfAborted();
    peer!.failed(error);
  } finally {
    answer.discard();
  }
  if (last.bytes !== undefined) return last.bytes;
  if (last.error === undefined) throw gone();
  const message = `on ${peer!.url}: ${last.error}`;
  throw last.kind ? new RefusedChange(last.kind, message) : new Error(message);
}
