import type { PolicyEntry } from '../policy.js';
import { averageWatchBalance, averageWatchPopularity } from './average-watch.js';
import { exponential } from './exponential.js';
import { hybrid } from './hybrid.js';
import { hyperProxy } from './hyper-proxy.js';
import { judgingBalance, judgingPopularity } from './judging.js';
import { lastWatchBalance, lastWatchPopularity } from './last-watch.js';
import { lazy } from './lazy.js';
import { lfuAdmission } from './lfu-admission.js';
import { revisedLazy } from './revised-lazy.js';
import { size } from './size.js';
import { webFriendly, webFriendlyLru } from './web-friendly.js';

export const PAPER_POLICIES: readonly (readonly [string, PolicyEntry])[] = [
  ['exponential', exponential],
  ['lazy', lazy],
  ['revised-lazy', revisedLazy],
  ['hyper-proxy', hyperProxy],
  ['last-watch-popularity', lastWatchPopularity],
  ['last-watch-balance', lastWatchBalance],
  ['average-watch-popularity', averageWatchPopularity],
  ['average-watch-balance', averageWatchBalance],
  ['judging-popularity', judgingPopularity],
  ['judging-balance', judgingBalance],
  ['web-friendly', webFriendly],
  ['web-friendly-lru', webFriendlyLru],
  ['size', size],
  ['hybrid', hybrid],
  ['lfu-admission', lfuAdmission],
];
