import type { ServerResponse } from 'node:http';
import type { Clock, Timer } from '../base/clock.js';
import type { Loan } from '../scheduler/page-window.js';
import type { Feed } from './feed.js';
import type { LinkPacer } from './link-pacer.js';

/** A fast client with bytes in memory would otherwise hold the event loop. */
const BYTES_PER_TURN = 2 << 20;
/** The kernel takes more only once about this much has left a socket's buffer, which is slow at a low bit rate. */
const SOCKET_STEP_BYTES = 2 << 20;

export interface Sending {
  readonly clock: Clock;
  readonly pacer: LinkPacer | undefined;
  /** How long a client may take nothing. */
  readonly silenceMs: number;
}

/** `left`: the client closed the connection. `silent`: it took nothing for too long, and we did. */
export type Outcome = 'completed' | 'left' | 'silent';

/**
 * Writes the feed's bytes, up to `end`, straight from their pages, one page at a time. `begin` is called before the
 * first of them, so that a read that fails at once can still be answered with a status. Rejects if a read fails.
 */
export function sendBody(
  { clock, pacer, silenceMs }: Sending,
  feed: Feed,
  end: number,
  response: ServerResponse,
  begin: () => void,
): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    let loan: Loan | undefined;
    let waiting: Timer | undefined;
    let silence: Timer | undefined;
    let writtenAtMs = 0;
    let turnBytes = 0;
    let outcome: Outcome = 'left';
    let settled = false;

    const settle = (result: Outcome | Error) => {
      settled = true;
      feed.stream.onChange = feed.stream.onDrop = undefined;
      response.off('close', onClose);
      if (waiting && loan) pacer?.cancel(loan.bytes.length);
      waiting?.cancel();
      silence?.cancel();
      loan?.release();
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
      const bytesPerMs = feed.reserved?.playhead.meanBytesPerMs ?? Infinity;
      const allowedMs = Math.max(silenceMs, SOCKET_STEP_BYTES / bytesPerMs);
      const leftMs = loan && !waiting ? writtenAtMs + allowedMs - clock.now() : allowedMs;
      if (leftMs > 0) silence = clock.after(leftMs, watchSilence);
      else cutOff();
    };

    const write = () => {
      const { bytes, release } = loan!;
      waiting = undefined;
      writtenAtMs = clock.now();
      if (!response.headersSent) begin();
      response.write(bytes, (error) => {
        if (settled || error) return;
        loan = undefined;
        release();
        proceed();
      });
    };

    const proceed = () => {
      if (loan) return;
      const { stream } = feed;
      if (stream.position < end && stream.position === stream.readyTo) stream.advance(stream.position);
      if (stream.position >= end) {
        response.end();
        settle('completed');
      } else if (stream.readyTo > stream.position) {
        loan = stream.lend(end);
        const { length } = loan.bytes;
        const delayMs = pacer?.delayMs(length, clock.now(), feed.entitlementTo(length)) ?? 0;
        stream.advance(stream.position + length);
        turnBytes += length;
        if (delayMs === 0 && turnBytes < BYTES_PER_TURN) return write();
        turnBytes = 0;
        waiting = clock.after(delayMs, write);
      } else if (stream.error) {
        settle(stream.error);
      }
    };

    if (response.destroyed) return resolve('left');
    response.on('close', onClose);
    feed.stream.onChange = proceed;
    feed.stream.onDrop = cutOff;
    watchSilence();
    proceed();
  });
}
