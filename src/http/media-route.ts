import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Quotas } from '../access/quotas.js';
import { sleep } from '../base/clock.js';
import { CachedTitle } from '../cache/cached-title.js';
import { VIEWER_COOKIE } from '../cache/origin/freshness.js';
import type { Journey } from '../cluster/journey.js';
import { FileChangedError } from '../disk/disk.js';
import type { Playable } from '../scheduler/reservation.js';
import { isLost, type ServedTitle, type Shelf } from '../store/shelf.js';
import type { Client } from './clients.js';
import { failedCondition, rangeApplies } from './conditions.js';
import { mayReserve, playableOf, sendSeated, sendUnreserved, type Delivery, type DeliveryParts } from './delivery.js';
import { exchanges } from './exchange.js';
import type { Holdovers } from './holdovers.js';
import type { OriginRoute, RawTarget } from './origin-route.js';
import { titleKeyOf, type Arrival } from './places.js';
import { parseRange } from './ranges.js';
import type { Refusals } from './refusals.js';
import { HttpError, stoppingError } from './replies.js';

/** A new connection can overtake the close of the one before it. */
const CLOSE_WAIT_MS = 250;
/** How often a request starts over when its file changes before the first byte. */
const ATTEMPTS_MAX = 3;

export interface MediaParts extends DeliveryParts {
  readonly shelf: Pick<Shelf, 'find'>;
  readonly origin: OriginRoute | undefined;
  readonly holdovers: Holdovers;
  readonly quotas: Quotas;
  readonly refusals: Refusals;
  /** Undefined outside a cluster. */
  readonly divert?: (path: string, raw: RawTarget, client: Client, response: ServerResponse) => Journey;
  readonly setsCookie: () => boolean;
  readonly isStopping: () => boolean;
  /** An admitted viewer's first byte is being sent, this long after its request came. */
  readonly onStarted: (delayMs: number, isFirst: boolean) => void;
}

interface Asking {
  readonly client: Client;
  readonly askedAtMs: number;
  readonly journey: Journey | undefined;
}

/** GET and HEAD of /media/<path>. */
export class MediaRoute {
  constructor(private readonly parts: MediaParts) {}

  /** `path` is decoded. */
  async answer(path: string, raw: RawTarget, client: Client, response: ServerResponse): Promise<void> {
    const { shelf, holdovers, origin, refusals } = this.parts;
    const journey = this.parts.divert?.(path, raw, client, response);
    const asking = { client, journey, askedAtMs: this.parts.sending.clock.now() };
    for (let attempt = 1; ; attempt++) {
      const own = (await shelf.find(path)) ?? (attempt === 1 ? holdovers.find(path, client) : undefined);
      const away = !own && attempt === 1 ? await journey?.sendAway() : undefined;
      if (away === 'sent') return;
      if (away === 'full') throw refusals.refuse('disk', path, client.address);
      if (!own && !origin) throw new HttpError(404, 'there is no such title');
      const title = own ?? (await origin!.find(raw, response.req, response));
      if (!title) return;
      checkCopies(title);
      try {
        return await this.answerWith(title, asking, response);
      } catch (error) {
        if (!(error instanceof FileChangedError) || response.headersSent) throw error;
        if (attempt === ATTEMPTS_MAX)
          throw new HttpError(503, 'this file is still being written', { 'Retry-After': 2 });
      }
    }
  }

  private async answerWith(title: ServedTitle, asking: Asking, response: ServerResponse) {
    const { client, askedAtMs } = asking;
    const { req: request } = response;
    const { sizeBytes } = title;
    // Last-Modified may not lie in the future.
    const modifiedMs = 1000 * Math.floor(Math.min(title.modifiedMs, Date.now()) / 1000);
    const validators = { etag: `"${title.version}"`, modifiedMs };
    const headers: OutgoingHttpHeaders = { ETag: validators.etag, 'Last-Modified': new Date(modifiedMs).toUTCString() };
    if (title instanceof CachedTitle) Object.assign(headers, this.parts.origin!.headersFor(title));
    const failed = failedCondition(request.headers, validators);
    if (failed === 412) throw new HttpError(412, 'the title has changed', headers);
    if (failed === 304) return void response.writeHead(304, headers).end();

    const takesRange = request.method === 'GET' && rangeApplies(request.headers, validators);
    const asked = takesRange ? parseRange(request.headers.range, sizeBytes) : undefined;
    if (asked === 'unsatisfiable') {
      const message = `the range is not within the title's ${sizeBytes} bytes`;
      throw new HttpError(416, message, { 'Content-Range': `bytes */${sizeBytes}` });
    }
    const range = asked ?? { start: 0, end: sizeBytes };
    headers['Accept-Ranges'] = 'bytes';
    headers['Content-Type'] = title.contentType;
    headers['Content-Length'] = range.end - range.start;
    if (asked) headers['Content-Range'] = `bytes ${range.start}-${range.end - 1}/${sizeBytes}`;
    // A picture or a page in a library must not run scripts as this site.
    if (!/^(video|audio)\//.test(title.contentType)) headers['Content-Security-Policy'] = 'sandbox';
    const begin = () => void response.writeHead(asked ? 206 : 200, headers);
    if (request.method === 'HEAD' || sizeBytes === 0) {
      begin();
      return void response.end();
    }

    if (title instanceof CachedTitle) response.setHeader('Cache-Status', this.parts.origin!.statusOf(title, range));
    const exchange = {
      sizeBytes,
      offset: range.start,
      isFirst: range.start === 0 && !title.streamed,
      bytesPerSecond: 0,
    };
    exchanges.set(response, exchange);
    const delivery = { title, range, response, begin };
    if (mayReserve(title, range) && this.parts.desk.isCrowdedOut(title)) {
      if ((await asking.journey?.sendOn(title, 'disk', () => 'disk')) === 'sent') return;
      throw this.parts.refusals.refuse('disk', title.path, client.address, true);
    }
    const playable = await playableOf(title, range);
    checkCopies(title);
    if (!playable) {
      const viewing = this.parts.desk.browse(title, range.start);
      if (typeof viewing === 'object') return sendUnreserved(this.parts, delivery, viewing);
      if (await asking.journey?.toAnyHost(title)) return;
      throw this.parts.refusals.refuse(viewing, title.path, client.address);
    }
    const seat = await this.seat(delivery, asking, playable);
    if (!seat) return;
    if (seat.newId !== undefined && this.parts.setsCookie()) {
      headers['Set-Cookie'] = `${VIEWER_COOKIE}=${seat.newId}; Path=/; HttpOnly; SameSite=Lax`;
    }
    exchange.isFirst = seat.isFirst;
    exchange.bytesPerSecond = playable.timeline.meanBytesPerSecond;
    const beginTimed = () => {
      this.parts.onStarted(this.parts.sending.clock.now() - askedAtMs, seat.isFirst);
      begin();
    };
    return sendSeated(this.parts, { ...delivery, begin: beginTimed }, seat);
  }

  /** Undefined if the client has left meanwhile, or has been sent to another host. */
  private async seat({ title, range, response }: Delivery, { client, journey }: Asking, playable: Playable) {
    const { desk, viewers, quotas, refusals, sending, isStopping } = this.parts;
    let mayRelay = journey?.mayRelayAtOnce ?? true;
    const admit = () => {
      if (isStopping()) return 'stopping';
      const viewing = journey?.takeOffer(title) ?? desk.admit(title, playable, range.start, mayRelay);
      if (typeof viewing === 'string' || quotas.hold(client.address, viewing)) return viewing;
      desk.release(viewing);
      return 'address';
    };
    const arrival: Arrival = { client, titleKey: titleKeyOf(title), offset: range.start, admit };
    const trySeat = () => (response.destroyed ? undefined : viewers.seat(arrival));
    let seat = trySeat();
    if (typeof seat === 'string' && viewers.hasCompany(arrival)) {
      await sleep(sending.clock, CLOSE_WAIT_MS);
      seat = trySeat();
    }
    journey?.withdrawOffer();
    if (seat === 'disk') desk.requested(title, playable, undefined);
    if (journey && typeof seat === 'string' && seat !== 'address') {
      const onward = await journey.sendOn(title, seat, () => {
        mayRelay = true;
        return trySeat();
      });
      if (onward === 'sent') return undefined;
      seat = onward;
    }
    if (seat === 'stopping') throw stoppingError();
    if (seat === 'address') throw refusals.limit(title.path, client.address);
    if (typeof seat === 'string') throw refusals.refuse(seat, title.path, client.address);
    if (seat?.isFirst) desk.requested(title, playable, seat.place.viewing);
    return seat;
  }
}

function checkCopies(title: ServedTitle): void {
  if (title.origin !== 'cached' && isLost(title.copies()))
    throw new HttpError(500, 'this title has no good copy; `rondo status` shows the disks');
}
