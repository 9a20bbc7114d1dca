import type { Log } from '../base/log.js';
import { divert, type DiversionParts } from '../http/diversion.js';
import { MediaRoute, type MediaParts } from '../http/media-route.js';
import { PEER_RESUME_MS, PeerCache } from '../http/peer-cache.js';
import { PeerRoute } from '../http/peer-route.js';
import { stoppingError } from '../http/replies.js';
import { Viewers } from '../http/viewers.js';
import { Timeline } from '../media/timeline.js';
import type { Engine } from '../scheduler/engine.js';
import type { Storage } from './storage.js';

export interface ClusterRoutesParts {
  readonly engine: Engine;
  /** It is in a cluster. */
  readonly storage: Storage;
  readonly log: Log;
  readonly media: MediaParts;
  readonly isServing: () => boolean;
}

/** Connects the cluster to HTTP: the route for other hosts, and viewers' way to them. */
export class ClusterRoutes {
  readonly peers: PeerRoute;
  readonly divert: MediaParts['divert'];
  private readonly fetches: Viewers;

  constructor({ engine, storage, log, media, isServing }: ClusterRoutesParts) {
    const { usher, proxy } = storage;
    const clustering = storage.clustering!;
    const { cluster } = clustering;
    const { viewers, sending, refusals } = media;
    this.fetches = new Viewers(engine.clock, usher, PEER_RESUME_MS);
    clustering.peerStreams = () => this.fetches.places.all.size;
    this.peers = new PeerRoute({
      ...{ cluster, log, viewers, isServing, desk: media.desk },
      started: () => storage.start(),
      ownTitles: new MediaRoute({ ...media, origin: undefined }),
      cache: proxy && new PeerCache({ ...media, viewers: this.fetches, cache: proxy.cache, cluster, log, isServing }),
      load: proxy && ((path, bytes, context) => proxy.cache.load(proxy.nameOf(path), bytes, context)),
    });
    const diverting: DiversionParts = {
      ...{ cluster, sending, refusals },
      queries: () => storage.config.origin.queries,
      admit: () => {
        if (media.isStopping()) throw stoppingError();
        const rate = sending.fallbackBytesPerSecond;
        const reservation = engine.reserve([[]], { timeline: Timeline.constant(10 * rate, rate), rough: false });
        return typeof reservation === 'string' ? reservation : () => reservation.release();
      },
    };
    this.divert = cluster.membership && ((...asking) => divert(diverting, ...asking));
  }

  stop(): void {
    this.fetches.stop();
  }
}
