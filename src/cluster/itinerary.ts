/** The query parameter that a redirect adds: when it was made, the place that waits, and the hosts that have sent it on. */
export const ITINERARY_PARAMETER = 'rondo_via';
/** An older one is of a URL that was kept, and its viewer starts afresh. */
const FOLLOWED_WITHIN_MS = 600_000;
export const REDIRECTS_MAX = 3;

export interface Itinerary {
  readonly offerId: string;
  readonly visited: readonly string[];
}

function writeItinerary({ offerId, visited }: Itinerary): string {
  return [Date.now().toString(36), offerId, ...visited].join('.');
}

export function readItinerary(text: string | null): Itinerary {
  const [time = '', offerId = '', ...visited] = /^[\w.-]{1,200}$/.test(text ?? '') ? text!.split('.') : [];
  return { offerId, visited: Math.abs(Date.now() - parseInt(time, 36)) < FOLLOWED_WITHIN_MS ? visited : [] };
}

/** `query` is as it was sent, and keeps its spelling, since the origin may have signed it. */
export function queryWith(query: string, itinerary: Itinerary): string {
  const kept = query.split('&').filter((each) => each !== '' && !each.startsWith(`${ITINERARY_PARAMETER}=`));
  return [...kept, `${ITINERARY_PARAMETER}=${writeItinerary(itinerary)}`].join('&');
}
