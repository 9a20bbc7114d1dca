import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Cache } from '../cache/cache.js';
import type { FrontDesk } from '../cache/front-desk.js';
import type { Keyed } from '../cache/origin/keys.js';
import type { Upstream } from '../cache/origin/upstream.js';
import type { Shelf } from '../store/shelf.js';
import { Broker } from './broker.js';
import { Membership, type MembershipParts, type Standing } from './directory/membership.js';
import { hostIdOf } from './directory/presence.js';
import { heldTo, stockOf } from './directory/stock.js';
import { Heat, type HeatRule } from './heat.js';
import { Hosts } from './hosts.js';
import { Offers } from './offers.js';
import { ClusterUpstream } from './peers/cluster-upstream.js';
import type { PeerOptions } from './peers/peer.js';
import { PurgeLog, type PurgeLogParts } from './purge-log.js';
import { mayKeep } from './routing.js';

export interface ClusterParts extends Omit<PeerOptions, 'from'> {
  readonly clock: Clock;
  readonly log: Log;
  /** New at each start, and known to nobody outside the cluster's Redis. */
  readonly run: string;
  readonly secret: string | undefined;
  /** Undefined for a host that only has a parent, or is one. */
  readonly siblings: Pick<MembershipParts, 'address' | 'clusterName' | 'url'> | undefined;
  readonly parentUrl: string | undefined;
  readonly originMark: string;
  readonly heatRule: HeatRule;
  readonly standing: () => Standing;
  readonly savePurges: PurgeLogParts['save'];
  readonly shelf: Shelf;
  readonly desk: FrontDesk;
  /** Undefined without an origin. */
  readonly proxy: { readonly cache: Cache; readonly origin: Upstream } | undefined;
  readonly nameOf: (target: string) => Keyed | undefined;
}

/** Connects the parts of one host's share in a cluster. */
export class Cluster {
  /** Since the start. */
  readonly counts = { relays: 0, relayedBytes: 0, served: 0, declined: 0, loops: 0 };
  readonly hosts: Hosts;
  readonly heat: Heat;
  readonly broker: Broker;
  readonly offers: Offers;
  readonly purges: PurgeLog;
  readonly membership: Membership | undefined;
  readonly upstream: ClusterUpstream | undefined;
  /** What calls to this host must be sealed with. */
  readonly key: string;
  redirects = true;

  constructor(readonly parts: ClusterParts) {
    const { clock, log, siblings, standing, proxy, nameOf, shelf } = parts;
    const cache = proxy?.cache;
    this.key = parts.secret ?? parts.run;
    const self = {
      id: hostIdOf(siblings?.url ?? parts.run),
      get weight() {
        return standing().weight;
      },
      roomBytesPerSecond: 0,
    };
    const hosts = (this.hosts = new Hosts({
      ...{ ...parts, self },
      members: () => this.membership?.members,
      holdsHere: (key, offset) => heldTo(cache?.register.entries.get(key), offset) > offset,
    }));
    const heat = (this.heat = new Heat(parts.heatRule));
    this.broker = new Broker(clock, hosts, heat);
    this.offers = new Offers(clock, parts.desk);
    const purges = (this.purges = new PurgeLog({
      log,
      carryOut: async (matches) => cache?.purge(({ key, notes }) => matches({ key, path: notes.path })),
      save: parts.savePurges,
    }));
    const onLeft = hosts.forget.bind(hosts);
    this.membership =
      siblings && new Membership({ ...parts, ...siblings, purges, onLeft, stock: stockOf(shelf, cache) });
    if (!proxy) return;
    const isListed = (path: string) => proxy.cache.directory.isListed(path);
    this.upstream = new ClusterUpstream({ origin: proxy.origin, hosts, purges, nameOf, isListed });
    proxy.cache.register.mayKeep = (key) => mayKeep(hosts.view(), key, heat.isHot(key, clock.now()));
  }

  async stop(): Promise<void> {
    this.offers.stop();
    await this.membership?.leave();
    this.hosts.stop();
  }
}
