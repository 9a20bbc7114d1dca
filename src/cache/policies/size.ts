// SIZE (Paknikar, Kankanalli and Ramakrishnan, section 3.2): every clip is kept whole, and the largest leaves. The paper's
// weight is a power of the size, of which only the sign matters. For a positive one, use `hybrid`.
import type { PolicyEntry } from '../policy.js';
import { AgeingQueue } from './shared/ageing-queue.js';
import { WeightedPolicy, type Clip } from './shared/weighted-policy.js';

export const size: PolicyEntry = {
  summary: 'keeps whole titles, and evicts the largest (Paknikar)',
  parameters: {},
  create: (space) => new WeightedPolicy(space, new AgeingQueue<Clip>(), { frequency: 0, size: -1, recency: 0 }),
};
