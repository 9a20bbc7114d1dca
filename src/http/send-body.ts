import type { ServerResponse } from 'node:http';
import type { Clock, Timer } from '../base/clock.js';
import type { TitleFeed } from '../replication/title-feed.js';
import type { Loan } from '../scheduler/page-window.js';
import { paceOf } from '../scheduler/reservation.js';
import { Gathering, type SparePages } from './gathering.js';
import type { Entitlement, LinkPacer } from './link-pacer.js';

/** A fast client with bytes in memory would otherwise hold the event loop. */
const BYTES_PER_TURN = 2 << 20;
/** The kernel takes more only once about this much has left a socket's buffer, which is slow at a low bit rate. */
const SOCKET_STEP_BYTES = 2 << 20;

export interface Sending {
  readonly clock: Clock;
  readonly pacer: LinkPacer | undefined;
  readonly sparePages: SparePages;
  /** How long a client may take nothing. */
  readonly silenceMs: number;
  /** The rate of a stream that is only passed through. */
  readonly fallbackBytesPerSecond: number;
}

/** `left`: the client closed the connection. `silent`: it took nothing for too long, and we did. */
export type Outcome = 'completed' | 'left' | 'silent';

/**
 * Writes the feed's bytes, up to `end`, straight from their pages, one write at a time. `begin` is called before the
 * first of them, so that a read that fails at once can still be answered with a status. Rejects if a read fails.
 */
export function sendBody(
  sending: Sending,
  feed: TitleFeed,
  end: number,
  response: ServerResponse,
  begin: () => void,
): Promise<Outcome> {
  // Its pacer and its patience are looked up each time, as a reload may change them.
  const { clock } = sending;
  return new Promise((resolve, reject) => {
    const gathering = new Gathering(feed, sending.sparePages, clock.now());
    let loan: Loan | undefined;
    let waiting: Timer | undefined;
    let silence: Timer | undefined;
    let writtenAtMs = 0;
    let turnBytes = 0;
    let outcome: Outcome = 'left';
    let settled = false;

    const settle = (result: Outcome | Error) => {
      settled = true;
      feed.onChange = feed.onDrop = undefined;
      response.off('close', onClose);
      if (waiting && loan) sending.pacer?.cancel(loan.bytes.length);
      waiting?.cancel();
      silence?.cancel();
      loan?.release();
      gathering.release();
      if (result instanceof Error) reject(result);
      else resolve(result);
    };
    // The socket is closed by now, so nothing reads the page any more, even if its write never called back.
    const onClose = () => settle(outcome);

    const cutOff = () => {
      outcome = 'silent';
      response.destroy();
    };

    const watchSilence = () => {
      const bytesPerMs = Math.max(1, (feed.viewing.playable?.timeline.meanBytesPerSecond ?? Infinity) / 1000);
      const allowedMs = Math.max(sending.silenceMs, SOCKET_STEP_BYTES / bytesPerMs);
      const leftMs = loan && !waiting ? writtenAtMs + allowedMs - clock.now() : allowedMs;
      if (leftMs > 0) silence = clock.after(leftMs, watchSilence);
      else cutOff();
    };

    const write = () => {
      const { bytes, release } = loan!;
      waiting = undefined;
      writtenAtMs = clock.now();
      if (!response.headersSent) begin();
      // A paced link is no place for bursts.
      const more = sending.pacer ? [] : gathering.after(bytes, end, writtenAtMs);
      let last = bytes;
      // Node sends the writes of one tick together, and calls back in order.
      for (const next of more) {
        response.write(last);
        turnBytes += next.length;
        last = next;
      }
      response.write(last, (error) => {
        if (settled || error) return;
        loan = undefined;
        release();
        gathering.release();
        proceed();
      });
    };

    const proceed = (): void => {
      if (loan) return;
      if (feed.position >= end) {
        response.end();
        return settle('completed');
      }
      loan = feed.take(end);
      if (!loan) return feed.error && settle(feed.error);
      const { length } = loan.bytes;
      const delayMs = sending.pacer?.delayMs(length, clock.now(), entitlementOf(feed, length)) ?? 0;
      turnBytes += length;
      if (delayMs === 0 && turnBytes < BYTES_PER_TURN) return write();
      turnBytes = 0;
      waiting = clock.after(delayMs, write);
    };

    if (response.destroyed) return resolve('left');
    response.on('close', onClose);
    feed.onChange = proceed;
    feed.onDrop = cutOff;
    watchSilence();
    proceed();
  });
}

/** What the reservation, if there is one, says of the bytes just taken. Headers and indexes count at the mean rate. */
function entitlementOf({ isReserved, viewing, position }: TitleFeed, bytes: number): Entitlement | undefined {
  const { playable } = viewing;
  if (!isReserved || !playable) return undefined;
  const { timeline } = playable;
  const playMs = timeline.timeAt(position) - timeline.timeAt(position - bytes);
  return { viewer: viewing, playMs: (playMs || (1000 * bytes) / timeline.meanBytesPerSecond) / paceOf(playable) };
}
