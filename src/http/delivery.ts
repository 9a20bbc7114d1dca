import type { ServerResponse } from 'node:http';
import type { FrontDesk } from '../cache/front-desk.js';
import { FileChangedError } from '../disk/disk.js';
import type { Survey } from '../media/survey.js';
import type { Viewing } from '../replication/viewing.js';
import type { Playable } from '../scheduler/reservation.js';
import type { ServedTitle } from '../store/shelf.js';
import type { Seat } from './places.js';
import type { ByteRange } from './ranges.js';
import { sendBody, type Outcome, type Sending } from './send-body.js';
import type { Viewers } from './viewers.js';

/** A range this short is a probe, and takes no reservation. */
export const PROBE_BYTES_MAX = 4096;

export interface Delivery {
  readonly title: ServedTitle;
  readonly range: ByteRange;
  readonly response: ServerResponse;
  /** Nothing is fetched ahead for it from here on. */
  readonly ceiling?: number;
  /** Writes the head. */
  readonly begin: () => void;
}

export interface DeliveryParts {
  readonly desk: FrontDesk;
  readonly viewers: Viewers;
  readonly sending: Sending;
}

/** Undefined for what needs no reservation. */
export async function playableOf(title: ServedTitle, range: ByteRange): Promise<Playable | undefined> {
  const survey = mayReserve(title, range) ? await title.survey() : undefined;
  return isPlayable(survey) ? survey : undefined;
}

export function mayReserve(title: ServedTitle, { start, end }: ByteRange): boolean {
  return title.streamed && end - start > PROBE_BYTES_MAX;
}

/** Sends the range, and leaves the seat. */
export async function sendSeated(
  { desk, viewers, sending }: DeliveryParts,
  { range, response, begin, ceiling }: Delivery,
  seat: Seat,
): Promise<void> {
  let outcome: Outcome | 'changed' = 'left';
  try {
    seat.feed ??= desk.feed(seat.place.viewing, seat.isReserved);
    seat.feed.serve(range.start, range.end, seat.isFirst, ceiling);
    outcome = await sendBody(sending, seat.feed, range.end, response, begin);
  } catch (error) {
    if (error instanceof FileChangedError) outcome = 'changed';
    throw error;
  } finally {
    if (outcome === 'silent' || outcome === 'changed') viewers.evict(seat);
    else viewers.leave(seat, outcome === 'completed');
  }
}

/** Sends the range in spare time, and releases the viewing. */
export async function sendUnreserved(
  { desk, sending }: DeliveryParts,
  { title, range, response, begin }: Delivery,
  viewing: Viewing,
): Promise<void> {
  const feed = desk.feed(viewing, false);
  try {
    feed.serve(range.start, range.end, range.start === 0 && !title.streamed);
    await sendBody(sending, feed, range.end, response, begin);
  } finally {
    feed.close();
    desk.release(viewing);
  }
}

function isPlayable(survey: Survey | undefined): survey is Survey & Playable {
  return survey?.timeline !== undefined;
}
