import { replyJson } from '../http/replies.js';
import type { Pages } from '../http/server.js';
import { replyTitlePage, replyTitles } from '../http/title-list.js';
import { Metrics } from './metrics.js';
import { statusOf, type StatusParts } from './status.js';

export interface MonitorParts extends StatusParts {
  readonly isReady: () => boolean;
  /** A URL under /media/, with a signature if media needs one. */
  readonly signed: (url: string) => string;
}

/** The pages that show what the daemon is doing. None touches a disk or changes anything. */
export class Monitor {
  readonly metrics: Metrics;

  constructor(private readonly parts: MonitorParts) {
    this.metrics = new Metrics(parts);
  }

  readonly pages: Pages = async (path, query, response) => {
    const { storage, isReady } = this.parts;
    const listing = { shelf: storage.shelf, copies: storage.workshop.placement.copies };
    if (path === '/') replyTitlePage(listing, query, response);
    else if (path === '/api/titles') replyTitles(listing, query, response);
    else if (path === '/api/status') replyJson(response, statusOf(this.parts, isReady()));
    else if (path === '/metrics') await this.metrics.reply(response);
    else return false;
    return true;
  };
}
