import type { Keyed } from '../cache/origin/keys.js';
import type { Wish } from '../cluster/broker.js';
import type { Cluster } from '../cluster/cluster.js';
import { ITINERARY_PARAMETER, queryWith, readItinerary } from '../cluster/itinerary.js';
import { Journey } from '../cluster/journey.js';
import { RtspError } from './replies.js';
import type { Target } from './target.js';

/** One viewer's way to another host that speaks RTSP. The redirect is thrown, and RTP is not relayed. */
export function refer(
  cluster: Cluster,
  { path, location, query }: Target,
  { address, agent }: { readonly address: string; readonly agent: string },
  name: Keyed | undefined,
): Journey<never> {
  const wish: Wish = {
    ...{ path, offset: 0, reserves: true },
    viewer: { address, agent, id: undefined, choseId: false },
    itinerary: readItinerary(new URLSearchParams(query).get(ITINERARY_PARAMETER)),
    suits: ({ rtspUrl }) => rtspUrl !== undefined,
  };
  return new Journey<never>(cluster, wish, name, {
    redirects: cluster.redirects,
    redirect({ presence, itinerary }) {
      const Location = `${presence.rtspUrl!}${location}?${queryWith(query, itinerary)}`;
      throw new RtspError(302, 'another host has a place for this viewer', { Location });
    },
  });
}
