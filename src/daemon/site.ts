import type { Server } from 'node:http';
import { Server as TlsServer } from 'node:https';
import { Quotas } from '../access/quotas.js';
import { TicketCheck } from '../access/ticket-check.js';
import { bearsToken } from '../access/token.js';
import type { Log } from '../base/log.js';
import { accessLineOf, accessOf, type Access } from '../http/access-line.js';
import { Clients } from '../http/clients.js';
import { Door } from '../http/door.js';
import { SparePages } from '../http/gathering.js';
import { Holdovers } from '../http/holdovers.js';
import { LinkPacer } from '../http/link-pacer.js';
import { MediaRoute, type MediaParts } from '../http/media-route.js';
import { OriginRoute } from '../http/origin-route.js';
import { Refusals } from '../http/refusals.js';
import { stoppingError } from '../http/replies.js';
import type { Sending } from '../http/send-body.js';
import { createHttpServer, limitHeads, type Routes } from '../http/server.js';
import { Traffic } from '../http/traffic.js';
import { Viewers } from '../http/viewers.js';
import { within } from '../jobs/deadline.js';
import type { Engine } from '../scheduler/engine.js';
import { AccessLog } from './access-log.js';
import { limitsOf, signingRulesOf } from './access-rules.js';
import { adminSocketPath, listenOnAdminSocket } from './admin-socket.js';
import { Administration } from './administration.js';
import { Audience } from './audience.js';
import { ClusterRoutes } from './cluster-routes.js';
import type { Config } from './config-schema.js';
import type { Drives } from './drives.js';
import { listen } from './listen.js';
import { Monitor } from './monitor.js';
import { RtspSite } from './rtsp-site.js';
import { secretsOf, type Secrets } from './secrets.js';
import type { Storage } from './storage.js';

/** For responses that have been cut off to end, and to be logged. */
const CLOSE_MS_MAX = 1000;

export interface SiteParts {
  readonly engine: Engine;
  readonly drives: Drives;
  readonly storage: Storage;
  readonly log: Log;
  readonly rereadConfig: (() => Promise<Config>) | undefined;
}

export interface SiteFiles extends Secrets {
  readonly accessLog: AccessLog | undefined;
}

/** Reads and opens what a site needs, so that nothing can fail while it is being built or changed. */
export async function siteFilesOf(config: Config, log: Log): Promise<SiteFiles> {
  const secrets = await secretsOf(config);
  const { tls } = secrets;
  if (tls && tls.expires.getTime() < Date.now()) log.warn(`tls.certificate expired on ${tls.expires.toISOString()}`);
  const { access } = config.log;
  return { ...secrets, accessLog: access === undefined ? undefined : await AccessLog.open(access, log) };
}

/** Connects everything that clients speak to: the routes, the public server, the admin socket's, and RTSP. */
export class Site {
  readonly viewers: Viewers;
  readonly audience: Audience;
  readonly rtsp: RtspSite;
  readonly holdovers: Holdovers;
  private readonly sending: { -readonly [Key in keyof Sending]: Sending[Key] };
  private readonly cluster: ClusterRoutes | undefined;
  private readonly server: Server;
  private readonly adminServer: Server;
  private readonly traffic = new Traffic();
  private routes: Routes;
  private phase: 'starting' | 'serving' | 'stopping' = 'starting';
  private isInherited = false;
  private wasReady = false;

  constructor(
    private config: Config,
    private files: SiteFiles,
    private readonly parts: SiteParts,
  ) {
    const { engine, drives, storage, log, rereadConfig } = parts;
    const { clock } = engine;
    const { shelf, usher, desk, proxy } = storage;
    const { isReady } = this;
    const viewers = (this.viewers = new Viewers(clock, usher, config.viewers.resume));
    const audience = (this.audience = new Audience(viewers));
    const holdovers = (this.holdovers = new Holdovers(viewers));
    const refusals = new Refusals(clock, log);
    const quotas = new Quotas(limitsOf(config));
    const tickets = new TicketCheck(signingRulesOf(config, files));
    const door = new Door(quotas, log);
    const sending = {
      ...{ clock, pacer: undefined, sparePages: new SparePages(engine.pool), silenceMs: 0 },
      fallbackBytesPerSecond: config.media.fallback_rate,
    };
    this.sending = sending;
    const origin =
      proxy &&
      new OriginRoute({
        ...{ cache: proxy.cache, upstream: proxy.origin, sending, refusals },
        queries: () => proxy.config.origin.queries,
        isOwn: (via) => proxy.origin.isOwn(via),
        isAdmin: (authorization) => bearsToken(authorization, this.files.token),
        admit: () => {
          if (this.phase === 'stopping') throw stoppingError();
          return proxy.cache.admitUnknown();
        },
      });
    const monitor = new Monitor({
      engine,
      drives,
      storage,
      viewers: audience,
      refusals,
      isReady,
      signed: tickets.signed,
    });
    const media: MediaParts = {
      ...{ shelf, desk, origin, viewers, holdovers, quotas, refusals, sending },
      onStarted: (delayMs, isFirst) => monitor.metrics.started(delayMs, isFirst),
      isStopping: () => this.phase === 'stopping',
      setsCookie: () => this.config.viewers.cookie,
    };
    const cluster = (this.cluster =
      storage.clustering &&
      new ClusterRoutes({ engine, storage, log, media, isServing: () => this.phase === 'serving' }));
    const token = () => this.files.token;
    const record = (access: Access) => this.files.accessLog?.write(accessLineOf(access, token()));
    this.rtsp = audience.rtsp = new RtspSite(config, { ...parts, door, media, tickets, token, record });
    if (storage.clustering) storage.clustering.viewers = () => audience.count;
    this.routes = {
      media: new MediaRoute({ ...media, divert: cluster?.divert }),
      peers: cluster?.peers,
      pages: monitor.pages,
      admin: new Administration(storage, rereadConfig),
      onEnded: (ended) => this.files.accessLog && record(accessOf(ended)),
      ...{ cache: proxy, tickets, quotas, door, log, isReady, trusted: false, ...this.rules() },
    };
    this.server = createHttpServer(() => this.routes, files.tls);
    this.adminServer = createHttpServer(() => ({ ...this.routes, trusted: true, door: undefined, onEnded: undefined }));
    door.watch(this.server);
    for (const server of [this.server, this.adminServer]) this.traffic.watch(server);
    this.applyRules();
  }

  /** A disk that is added later is measured while the others serve, which is no reason to be sent no viewers. */
  readonly isReady = (): boolean => this.phase === 'serving' && (this.wasReady ||= this.parts.drives.measured);

  /** Resolves with its URL. */
  async listen(descriptor: number | undefined): Promise<string> {
    this.isInherited = descriptor !== undefined;
    const url = await listen(this.server, this.config.listen, descriptor);
    this.server.on('error', (error) => this.parts.log.error(`cannot take a connection: ${error.message}`));
    return url;
  }

  /** Call it once the storage has started. */
  async open(): Promise<void> {
    await listenOnAdminSocket(this.adminServer, adminSocketPath(this.config), this.parts.log);
    this.phase = 'serving';
  }

  /** Takes effect at once, and resolves when the old access log is closed. */
  async reconfigure(config: Config, files: SiteFiles): Promise<void> {
    const { accessLog } = this.files;
    [this.config, this.files, this.wasReady] = [config, files, this.isReady()];
    if (files.tls && this.server instanceof TlsServer) this.server.setSecureContext(files.tls);
    this.applyRules();
    this.rtsp.reconfigure(config);
    await accessLog?.close();
  }

  async drain(): Promise<void> {
    this.phase = 'stopping';
    void this.parts.storage.clustering?.cluster.membership?.leave();
    // The socket stays open in systemd, where new connections wait for the next process.
    if (this.isInherited) this.server.close();
    await this.quietWithin(this.config.stop.drain, this.rtsp.quiet());
  }

  async close(): Promise<void> {
    this.phase = 'stopping';
    const closed = [this.server, this.adminServer].map((server) => new Promise((resolve) => server.close(resolve)));
    this.traffic.cutOff();
    await Promise.all([...closed, this.rtsp.close(), this.quietWithin(CLOSE_MS_MAX)]);
    this.cluster?.stop();
    await this.files.accessLog?.close();
  }

  private quietWithin(limitMs: number, also?: Promise<void>): Promise<unknown> {
    return within(this.parts.engine.clock, limitMs, Promise.all([this.traffic.quiet(), also])).catch(() => undefined);
  }

  private rules(): Pick<Routes, 'token' | 'clients' | 'corsOrigins'> {
    const { trusted_proxies, cors_origins } = this.config.http;
    return { token: this.files.token, clients: new Clients(trusted_proxies), corsOrigins: cors_origins };
  }

  private applyRules(): void {
    const { config, sending } = this;
    const { link } = config.network;
    this.routes = { ...this.routes, ...this.rules() };
    this.routes.quotas.limits = limitsOf(config);
    this.routes.tickets.rules = signingRulesOf(config, this.files);
    this.viewers.resumeMs = sending.silenceMs = config.viewers.resume;
    if (sending.pacer) sending.pacer.bytesPerSecond = link ?? Infinity;
    else if (link) sending.pacer = new LinkPacer(link);
    limitHeads(this.server, config.limits.header_size, config.limits.header_timeout);
  }
}
