// Last Watch (Su, Katto, Nishikawa, Murakami and Yasuda, 2003, section 4.1): a title is kept up to where its last viewer
// stopped. The paper is silent on a first viewer, whose segments are all kept. See also shared/stream-policy.ts.
import { streamPolicy, type Caching } from './shared/stream-policy.js';

const LAST_WATCH: Caching = {
  summary: 'keeps as much as the last viewer watched',
  limitAfter: (stops) => stops[stops.length - 1]!,
  admits: () => true,
};

export const lastWatchPopularity = streamPolicy(LAST_WATCH, 'popularity');
export const lastWatchBalance = streamPolicy(LAST_WATCH, 'balance');
