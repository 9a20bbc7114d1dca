import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import type { Log } from '../base/log.js';
import type { FrontDesk } from '../cache/front-desk.js';
import { keyOf, splitTarget } from '../cache/origin/keys.js';
import { Cluster } from '../cluster/cluster.js';
import type { Standing } from '../cluster/directory/membership.js';
import { clusterStatusOf, type ClusterStatus } from '../cluster/status.js';
import { parseRedisUrl } from '../jobs/redis-address.js';
import type { Engine } from '../scheduler/engine.js';
import type { Shelf } from '../store/shelf.js';
import type { Config } from './config-schema.js';
import type { OriginProxy } from './proxy.js';
import { StateFile } from './state-file.js';
import { VERSION } from './version.js';

/** The cache's capacity moves with the disks' free space. Homes follow only a change of this much. */
const WEIGHT_STEP = 0.1;

export interface ClusteringParts {
  readonly engine: Engine;
  readonly storage: { readonly shelf: Shelf; readonly desk: FrontDesk; readonly proxy: OriginProxy | undefined };
  readonly stateFolder: string;
  readonly log: Log;
  readonly secret: string | undefined;
  readonly certificates: string | undefined;
}

/** Connects the cluster to the configuration, the storage and the state folder. */
export class Clustering {
  readonly cluster: Cluster;
  /** Set by whoever counts them. */
  viewers = () => 0;
  peerStreams = () => 0;
  rtspUrl: string | undefined;
  private readonly purgeFile: StateFile;
  private capacityWeight = 0;

  constructor(
    private config: Config,
    private readonly parts: ClusteringParts,
  ) {
    const { engine, storage, stateFolder, log, secret, certificates } = parts;
    const { shelf, desk, proxy } = storage;
    const { clock } = engine;
    const { redis, advertise, name, parent } = config.cluster;
    this.purgeFile = new StateFile(join(stateFolder, 'purges.json'), clock, log);
    this.cluster = new Cluster({
      ...{ clock, log, secret, shelf, desk, proxy, parentUrl: parent, originMark: originMarkOf(config) },
      ...{ timeoutMs: config.origin.timeout, ca: certificates, userAgent: `Rondo/${VERSION}` },
      run: randomBytes(24).toString('base64url'),
      siblings:
        advertise === undefined ? undefined : { address: parseRedisUrl(redis!), clusterName: name, url: advertise },
      heatRule: heatRuleOf(config),
      standing: () => this.standing(),
      nameOf: (target) => keyOf(...splitTarget(target), this.config.origin.queries),
      savePurges: (purges) => {
        this.purgeFile.save(() => purges, 0);
        return this.purgeFile.flush();
      },
    });
    if (proxy) proxy.cluster = this.cluster;
    this.reconfigure(config);
  }

  /** Call it once the cache has started. */
  async start(): Promise<void> {
    this.cluster.purges.recall(await this.purgeFile.read());
    await this.cluster.membership?.start();
  }

  reconfigure(config: Config): void {
    this.config = config;
    this.cluster.redirects = config.cluster.broker === 'redirect';
    this.cluster.heat.rule = heatRuleOf(config);
  }

  status(): ClusterStatus {
    return clusterStatusOf(this.cluster, this.peerStreams());
  }

  /** Where viewers may be redirected to. That includes this host, which a sibling may send them back to. */
  publicUrls(): string[] {
    const { membership, hosts } = this.cluster;
    return membership
      ? [this.standing(), ...hosts.members.map(({ presence }) => presence)].map(({ publicUrl }) => publicUrl)
      : [];
  }

  private standing(): Standing {
    const { engine, storage } = this.parts;
    const { advertise: url = '', public_url: publicUrl = url, weight } = this.config.cluster;
    const { capacityBytes = 0, usedBytes = 0 } = storage.proxy?.cache.grounds ?? {};
    const roomBytesPerSecond = engine.disks.reduce(
      (sum, { ledger }) => sum + Math.max(0, ledger.roomBytesPerSecond),
      0,
    );
    if (Math.abs(capacityBytes - this.capacityWeight) > WEIGHT_STEP * this.capacityWeight) {
      this.capacityWeight = capacityBytes;
    }
    return {
      ...{ url, publicUrl, rtspUrl: this.rtspUrl, capacityBytes, usedBytes },
      originMark: this.cluster.parts.originMark,
      // Hosts that have no disk at all still share their fetches.
      weight: weight ?? Math.max(1, this.capacityWeight),
      roomBytesPerSecond: Math.round(roomBytesPerSecond),
      viewers: this.viewers(),
    };
  }
}

function heatRuleOf({ cluster }: Config) {
  return { viewings: cluster.hot_viewings, withinMs: cluster.hot_within };
}

function originMarkOf({ origin }: Config): string {
  if (origin.url === undefined) return '';
  const url = new URL(origin.url);
  const place = url.origin + url.pathname.replace(/\/$/, '');
  return createHash('sha256').update(place).digest('base64url').slice(0, 12);
}
