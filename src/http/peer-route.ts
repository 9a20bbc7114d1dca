import type { ServerResponse } from 'node:http';
import type { Log } from '../base/log.js';
import { messageOf } from '../base/errors.js';
import { RefusedChange } from '../base/refused-change.js';
import type { FrontDesk } from '../cache/front-desk.js';
import type { Cluster } from '../cluster/cluster.js';
import { CALL_HEADER, DECLINED, readCall, type Call, type CallOf } from '../cluster/peers/call.js';
import type { LoadLine } from '../cluster/positioning.js';
import type { JobContext } from '../jobs/job-queue.js';
import { isLost, type ServedTitle } from '../store/shelf.js';
import { mayReserve, playableOf } from './delivery.js';
import { knownError } from './failures.js';
import type { MediaRoute } from './media-route.js';
import { declined, type PeerCache } from './peer-cache.js';
import { titleKeyOf } from './places.js';
import { HttpError, replyJson } from './replies.js';
import type { Viewers } from './viewers.js';

/** The asker takes a longer silence for a stall. */
const PROGRESS_MS = 50;

export interface PeerParts {
  readonly desk: Pick<FrontDesk, 'isCrowdedOut'>;
  readonly cluster: Cluster;
  readonly log: Log;
  readonly viewers: Viewers;
  /** One that neither asks the origin nor sends a viewer on. */
  readonly ownTitles: MediaRoute;
  /** Undefined without an origin. */
  readonly cache: PeerCache | undefined;
  readonly load: ((path: string, bytes: number, context: JobContext) => Promise<number>) | undefined;
  readonly isServing: () => boolean;
  /** The others may hear of this host before it has heard all of them. */
  readonly started: () => Promise<void>;
}

/** What other hosts ask under /peer/. Whatever goes wrong before the head is sent, the answer is that it declines. */
export class PeerRoute {
  constructor(private readonly parts: PeerParts) {}

  async answer(response: ServerResponse): Promise<void> {
    const { key, counts } = this.parts.cluster;
    const envelope = readCall(response.req.headers[CALL_HEADER], key);
    if (typeof envelope === 'string') throw new HttpError(403, envelope);
    try {
      await this.parts.started();
      await this.answerCall(envelope.from, envelope.call, response);
      counts.served++;
    } catch (error) {
      const { status = 0, message = '', details = {} } = knownError(error) ?? {};
      if (response.headersSent || status === 412 || status === 416) throw error;
      if (status === 0) this.parts.log.warn(`cannot answer another host: ${messageOf(error)}`);
      counts.declined++;
      throw new HttpError(DECLINED, message, {}, { reason: status === 404 ? 'absent' : 'unable', ...details });
    }
  }

  private answerCall(from: string, call: Call, response: ServerResponse): Promise<void> {
    const { cache, ownTitles } = this.parts;
    switch (call.verb) {
      case 'cache':
        if (!cache) throw declined('absent');
        return cache.answer(from, call, response);
      case 'title':
        return ownTitles.answer(
          call.path,
          { path: '', query: '', isSigned: false },
          { id: undefined, ...call.viewer },
          response,
        );
      case 'offer':
        return this.offer(call, response);
      case 'load':
        return this.load(call, response);
    }
  }

  private async offer(call: CallOf<'offer'>, response: ServerResponse): Promise<void> {
    const { cluster, desk, viewers, isServing } = this.parts;
    const { offset, reserves, mayRelay, viewer } = call;
    if (!isServing()) throw declined('stopping');
    const title = await this.titleOf(call);
    const range = { start: offset, end: title.sizeBytes };
    if (reserves && mayReserve(title, range) && desk.isCrowdedOut(title)) throw declined('disk');
    const playable = reserves ? await playableOf(title, range) : undefined;
    const asking = { client: { id: undefined, ...viewer }, titleKey: titleKeyOf(title) };
    const places = viewer.choseId
      ? viewers.places.ownedBy(asking)
      : offset > 0
        ? viewers.places.lookingLike(asking)
        : [];
    const offer =
      playable && !response.destroyed ? cluster.offers.make(title, playable, offset, mayRelay) : { offerId: '' };
    // A seek needs no new place.
    if (typeof offer === 'string' && places.length === 0) throw declined(offer);
    replyJson(response, typeof offer === 'string' ? { offerId: '' } : offer);
  }

  private async titleOf({ path, target, offset }: CallOf<'offer'>): Promise<ServedTitle> {
    const { shelf, proxy, nameOf } = this.parts.cluster.parts;
    const name = target === undefined ? undefined : nameOf(target);
    const title = (await shelf.find(path)) ?? (name && (await proxy?.cache.find(name, offset)));
    if (typeof title !== 'object') throw declined('absent');
    if (title.origin !== 'cached' && isLost(title.copies())) throw declined('damaged');
    return title;
  }

  private async load({ path, bytes = Infinity }: CallOf<'load'>, response: ServerResponse): Promise<void> {
    const { load, isServing } = this.parts;
    if (!load || !isServing()) throw declined('unable');
    const leaving = new AbortController();
    const say = (line: LoadLine) => response.write(`${JSON.stringify(line)}\n`);
    let progress = 0;
    response.once('close', () => leaving.abort());
    response.writeHead(200, { 'Content-Type': 'application/x-ndjson', 'X-Accel-Buffering': 'no' }).flushHeaders();
    const everyMs = Math.max(PROGRESS_MS, Math.min(1000, this.parts.cluster.parts.timeoutMs / 4));
    const timer = setInterval(() => response.writableNeedDrain || say({ progress }), everyMs);
    try {
      say({ bytes: await load(path, bytes, { signal: leaving.signal, onProgress: (share) => (progress = share) }) });
    } catch (error) {
      say({ error: messageOf(error), kind: error instanceof RefusedChange ? error.kind : undefined });
    } finally {
      clearInterval(timer);
      response.end();
    }
  }
}
