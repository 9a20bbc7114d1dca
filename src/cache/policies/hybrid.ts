// HYBRID (Paknikar, Kankanalli and Ramakrishnan, sections 3.2 and 5.1): every clip is kept whole, and the one of least
// weight leaves. The defaults are the exponents that the paper found best. A recency exponent so near zero that the
// other two outweigh it beyond what a number can hold counts as zero.
import type { Parameter, PolicyEntry } from '../policy.js';
import { AgeingQueue } from './shared/ageing-queue.js';
import { WeightedPolicy, type Clip } from './shared/weighted-policy.js';

function exponent(of: string, fallback: number, least: number, most: number): Parameter {
  return { meaning: `the exponent of ${of}`, kind: 'number', fallback, least, most };
}

export const hybrid: PolicyEntry = {
  summary: 'keeps whole titles, and evicts by a product of requests, size and age (Paknikar)',
  parameters: {
    frequency: exponent('the number of requests', 2, 0, 4),
    size: exponent('the size', -1.5, -4, 4),
    recency: exponent('the time since the last request', 0, -4, 0),
  },
  create: (space, { parameters: { frequency, size, recency } }) =>
    new WeightedPolicy(space, new AgeingQueue<Clip>(), { frequency: frequency!, size: size!, recency: recency! }),
};
