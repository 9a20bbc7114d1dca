import type { Server } from 'node:http';
import type { Log } from '../base/log.js';
import { bearsToken } from '../http/admin-access.js';
import { Clients } from '../http/clients.js';
import { LinkPacer } from '../http/link-pacer.js';
import { MediaRoute } from '../http/media-route.js';
import { OriginRoute } from '../http/origin-route.js';
import { Refusals } from '../http/refusals.js';
import { stoppingError } from '../http/replies.js';
import { createHttpServer } from '../http/server.js';
import { Traffic } from '../http/traffic.js';
import { Viewers } from '../http/viewers.js';
import { within } from '../jobs/deadline.js';
import type { Engine } from '../scheduler/engine.js';
import { adminSocketPath, listenOnAdminSocket } from './admin-socket.js';
import { Administration } from './administration.js';
import type { Config } from './config-schema.js';
import type { Drives } from './drives.js';
import { listen } from './listen.js';
import { Monitor } from './monitor.js';
import type { Storage } from './storage.js';

export interface SiteParts {
  readonly engine: Engine;
  readonly drives: Drives;
  readonly storage: Storage;
  readonly log: Log;
  readonly rereadConfig: (() => Promise<Config>) | undefined;
}

/** Connects everything that speaks HTTP: the routes, the public server and the admin socket's. */
export class Site {
  readonly viewers: Viewers;
  private readonly server: Server;
  private readonly adminServer: Server;
  private readonly traffic = new Traffic();
  private phase: 'starting' | 'serving' | 'stopping' = 'starting';
  private isInherited = false;

  constructor(
    private config: Config,
    token: string | undefined,
    private readonly parts: SiteParts,
  ) {
    const { engine, drives, storage, log, rereadConfig } = parts;
    const { clock } = engine;
    const { shelf, usher, desk, proxy } = storage;
    const { link } = config.network;
    const { isReady } = this;
    const viewers = (this.viewers = new Viewers(clock, usher, config.viewers.resume));
    const refusals = new Refusals(clock, log);
    const sending = {
      clock,
      pacer: link ? new LinkPacer(link) : undefined,
      silenceMs: config.viewers.resume,
      fallbackBytesPerSecond: config.media.fallback_rate,
    };
    const origin =
      proxy &&
      new OriginRoute({
        ...{ cache: proxy.cache, upstream: proxy.origin, sending, refusals },
        queries: () => proxy.config.origin.queries,
        isOwn: (via) => proxy.origin.isOwn(via),
        isAdmin: (authorization) => bearsToken(authorization, token),
        admit: () => {
          if (this.phase === 'stopping') throw stoppingError();
          return proxy.cache.admitUnknown();
        },
      });
    const monitor = new Monitor({ engine, drives, storage, viewers, refusals, isReady, signed: (url) => url });
    const site = {
      media: new MediaRoute({
        ...{ shelf, desk, origin, viewers, refusals, sending },
        onStarted: (delayMs, isFirst) => monitor.metrics.started(delayMs, isFirst),
        isStopping: () => this.phase === 'stopping',
        setsCookie: config.viewers.cookie,
      }),
      pages: monitor.pages,
      admin: new Administration(storage, rereadConfig),
      cache: proxy,
      clients: new Clients(config.http.trusted_proxies),
      corsOrigins: config.http.cors_origins,
      ...{ token, log, isReady },
    };
    this.server = createHttpServer({ ...site, trusted: false });
    this.adminServer = createHttpServer({ ...site, trusted: true });
    for (const server of [this.server, this.adminServer]) this.traffic.watch(server);
  }

  readonly isReady = (): boolean => this.phase === 'serving' && this.parts.drives.measured;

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

  async drain(): Promise<void> {
    this.phase = 'stopping';
    // The socket stays open in systemd, where new connections wait for the next process.
    if (this.isInherited) this.server.close();
    await within(this.parts.engine.clock, this.config.stop.drain, this.traffic.quiet()).catch(() => undefined);
  }

  async close(): Promise<void> {
    this.phase = 'stopping';
    const closed = [this.server, this.adminServer].map((server) => new Promise((resolve) => server.close(resolve)));
    this.traffic.cutOff();
    await Promise.all([...closed, this.traffic.quiet()]);
  }
}
