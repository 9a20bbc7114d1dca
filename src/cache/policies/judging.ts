// Judging (Su, Katto, Nishikawa, Murakami and Yasuda, 2003, sections 4.1 and 5.2.1): a segment displaces another only if
// its PIA is higher. It comes from earlier requests alone, so a first viewer fills only free space.
// See also shared/stream-policy.ts.
import { streamPolicy, type Caching } from './shared/stream-policy.js';

export const JUDGING: Caching = {
  summary: 'keeps a segment if it is watched more than the victim',
  limitAfter: () => Infinity,
  admits: (newcomer, segment, victim, nowMs) => newcomer.priorityOf(segment) > victim.worthAt(nowMs),
};

export const judgingPopularity = streamPolicy(JUDGING, 'popularity');
export const judgingBalance = streamPolicy(JUDGING, 'balance');
