import type { Clock } from '../base/clock.js';
import { Assets } from '../dashboard/assets.js';
import type { JobRow, Overview } from '../dashboard/overview.js';
import { replyJson } from '../http/replies.js';
import type { Pages } from '../http/server.js';
import { TitleList } from '../http/title-list.js';
import type { Job } from '../jobs/job-queue.js';
import { CachedTitles } from './cached-titles.js';
import { History, type Reading } from './history.js';
import { Metrics } from './metrics.js';
import { RefusalLog } from './refusal-log.js';
import { StatusReader, type Status, type StatusParts } from './status.js';
import { titleDetailOf } from './title-detail.js';
import { viewerRowsOf } from './viewer-list.js';

const JOBS_LISTED_MAX = 10;

/** Its timers do not keep the process alive, so nothing has to stop them. */
const looseClock: Clock = {
  now: () => performance.now(),
  after(delayMs, action) {
    const timeout = setTimeout(action, Math.max(0, delayMs)).unref();
    return { cancel: () => clearTimeout(timeout) };
  },
};

export interface MonitorParts extends StatusParts {
  readonly isReady: () => boolean;
  /** A URL under /media/, with a signature if media needs one. */
  readonly signed: (url: string) => string;
}

/** The body of /api/overview. */
export type FullOverview = Overview & { readonly status: Status };

/** The pages that show what the daemon is doing. None changes anything, and only /api/title may read a disk. */
export class Monitor {
  readonly metrics: Metrics;
  private readonly status: StatusReader;
  private readonly cached: CachedTitles | undefined;
  private readonly titles: TitleList;
  private readonly refusalLog: RefusalLog;
  private readonly history = new History(looseClock, () => readingOf(this.parts, this.refusalLog.count));
  private readonly assets = new Assets(() => this.parts.storage.clustering?.publicUrls() ?? []);

  constructor(private readonly parts: MonitorParts) {
    const { shelf, workshop, proxy } = parts.storage;
    const cached = (this.cached = proxy && new CachedTitles(proxy, workshop.array));
    this.status = new StatusReader(parts);
    this.metrics = new Metrics(parts, this.status, () => this.history.wake());
    this.titles = new TitleList({
      shelf,
      cached,
      copies: () => workshop.placement.copies,
      signed: (url) => parts.signed(url),
    });
    this.refusalLog = new RefusalLog(parts, cached);
    parts.refusals.onRefusal = (refusal) => {
      // In this order, or the first refusal after a quiet hour would be spread over that hour.
      this.history.wake();
      this.refusalLog.add(refusal);
    };
    this.history.wake();
  }

  readonly pages: Pages = async (path, query, response) => {
    const { parts, titles, cached } = this;
    if (path === '/metrics') await this.metrics.reply(response);
    else if (path === '/api/status') replyJson(response, await this.status.read());
    else if (path === '/api/overview') replyJson(response, await this.overview());
    else if (path === '/api/titles') await titles.reply(query, response);
    else if (path === '/api/title')
      replyJson(response, await titleDetailOf({ ...parts, titles, cached }, query.get('path')));
    else return this.assets.reply(path, response);
    return true;
  };

  private async overview(): Promise<FullOverview> {
    return {
      status: await this.status.read(),
      at: new Date().toISOString(),
      viewers: viewerRowsOf(this.parts),
      refusals: this.refusalLog.list(),
      jobs: this.parts.storage.keeper.queue.list(JOBS_LISTED_MAX).map(jobRowOf),
      history: this.history.read(),
    };
  }
}

function jobRowOf({ kind, key, state, progress, error }: Job): JobRow {
  return { kind, key, state, progress, error: error ?? null };
}

function readingOf({ engine, viewers }: StatusParts, refusals: number): Reading {
  const totals = { refusals, bytesRead: 0, lateReads: 0, failedReads: 0 };
  const byDisk: Record<string, number> = {};
  for (const { id, meter } of engine.disks) {
    for (const name of ['bytesRead', 'lateReads', 'failedReads'] as const) totals[name] += meter[name];
    byDisk[`busy ${id}`] = meter.busyMs / 1000;
    byDisk[`rounds ${id}`] = meter.rounds;
  }
  const size = viewers.count;
  return {
    levels: { viewers: size, reservedBytesPerSecond: Math.round(engine.admission.link.meanBytesPerSecond) },
    totals: { ...totals, ...byDisk },
    isBusy: size > 0,
  };
}
