// Average Watch (Su, Katto, Nishikawa, Murakami and Yasuda, 2003, section 4.1): a title is kept up to where its recent
// viewers stopped on average. A first viewer's segments are all kept. See also shared/stream-policy.ts.
import { streamPolicy, type Caching } from './shared/stream-policy.js';

const AVERAGE_WATCH: Caching = {
  summary: 'keeps as much as the average viewer watched',
  limitAfter: (stops) => Math.round(stops.reduce((sum, stop) => sum + stop, 0) / stops.length),
  admits: () => true,
};

export const averageWatchPopularity = streamPolicy(AVERAGE_WATCH, 'popularity');
export const averageWatchBalance = streamPolicy(AVERAGE_WATCH, 'balance');
