// Web-friendly caching (Su, Katto, Nishikawa, Murakami and Yasuda, 2003, sections 4.3 and 5.2.3), over the paper's own
// scheme and over whole-title LRU. The rule is in shared/web-friendly-queue.ts. While it is in force, a small object
// displaces video without being judged.
import type { PolicyEntry, Visit } from '../policy.js';
import { JUDGING } from './judging.js';
import { streamPolicy } from './shared/stream-policy.js';
import { WebFriendlyQueue, webFriendlyParameters } from './shared/web-friendly-queue.js';
import { WeightedPolicy, type Clip } from './shared/weighted-policy.js';

/** Appendix B. */
const VIDEO_SHARE = 0.7;

class WebFriendlyLru extends WeightedPolicy<WebFriendlyQueue<Clip>> {
  override begin(visit: Visit): void {
    if (visit.isFirst) this.victims.countRequest();
    super.begin(visit);
  }
}

export const webFriendly: PolicyEntry = {
  ...streamPolicy(JUDGING, 'popularity', VIDEO_SHARE),
  summary: 'like judging-popularity, but video beyond its share spares small objects (Su)',
};

export const webFriendlyLru: PolicyEntry = {
  summary: 'like lru, but video beyond its share spares small objects (Su)',
  parameters: webFriendlyParameters(VIDEO_SHARE),
  create: (space, { parameters }) =>
    new WebFriendlyLru(space, new WebFriendlyQueue(space, parameters), { frequency: 0, size: 0, recency: -1 }),
};
