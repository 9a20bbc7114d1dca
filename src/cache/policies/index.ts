import { messageOf, UsageError } from '../../base/errors.js';
import type { Random } from '../../base/random.js';
import { formatSize, formatTime, parseNumber, parseSize, parseTime } from '../../base/units.js';
import type { Parameter, PolicyEntry, PolicySettings } from '../policy.js';
import { adaptiveChunk } from './adaptive-chunk.js';
import { averageWatchBalance, averageWatchPopularity } from './average-watch.js';
import { costChunk } from './cost-chunk.js';
import { exponential } from './exponential.js';
import { fixedChunk } from './fixed-chunk.js';
import { hybrid } from './hybrid.js';
import { hyperProxy } from './hyper-proxy.js';
import { judgingBalance, judgingPopularity } from './judging.js';
import { lastWatchBalance, lastWatchPopularity } from './last-watch.js';
import { LAYERED_POLICIES } from './layered.js';
import { lazy } from './lazy.js';
import { lfuAdmission } from './lfu-admission.js';
import { lfu } from './lfu.js';
import { lru } from './lru.js';
import { prefix } from './prefix.js';
import { probabilisticLru } from './probabilistic-lru.js';
import { revisedLazy } from './revised-lazy.js';
import { rondo } from './rondo.js';
import { segmentLru } from './segment-lru.js';
import { size } from './size.js';
import { variableChunk } from './variable-chunk.js';
import { webFriendly, webFriendlyLru } from './web-friendly.js';

export const DEFAULT_POLICY = 'rondo';

export const POLICIES: ReadonlyMap<string, PolicyEntry> = new Map<string, PolicyEntry>([
  ['rondo', rondo],
  ['lru', lru],
  ['lfu', lfu],
  ['prefix', prefix],
  ['segment-lru', segmentLru],
  ['fixed-chunk', fixedChunk],
  ['variable-chunk', variableChunk],
  ['adaptive-chunk', adaptiveChunk],
  ['cost-chunk', costChunk],
  ['probabilistic-lru', probabilisticLru],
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
  ...LAYERED_POLICIES,
]);

const KINDS: Record<Parameter['kind'], { parse: (text: string) => number; format: (value: number) => string }> = {
  number: { parse: parseNumber, format: String },
  size: { parse: parseSize, format: formatSize },
  time: { parse: parseTime, format: formatTime },
};

export function policyNamed(name: string): PolicyEntry {
  const entry = POLICIES.get(name);
  if (entry) return entry;
  throw new UsageError(`there is no policy ${JSON.stringify(name)}: choose from ${[...POLICIES.keys()].join(', ')}`);
}

/** A policy's parameters, checked and with defaults. A size with no unit is in bytes, and such a time in seconds. */
export function settingsFor(
  name: string,
  given: Readonly<Record<string, string | number>>,
  random: Random,
): PolicySettings {
  const known = new Map(Object.entries(policyNamed(name).parameters));
  const parameters = Object.fromEntries([...known].map(([key, { fallback }]) => [key, fallback]));
  for (const [key, written] of Object.entries(given)) {
    const parameter = known.get(key);
    if (!parameter) {
      const takes = [...known.keys()].join(', ') || 'none';
      throw new UsageError(`the policy ${name} has no parameter ${JSON.stringify(key)}: it takes ${takes}`);
    }
    try {
      parameters[key] = valueOf(parameter, String(written));
    } catch (error) {
      throw new UsageError(`${key} of the policy ${name}: ${messageOf(error)}`);
    }
  }
  return { parameters, random };
}

function valueOf({ kind, least, most }: Parameter, text: string): number {
  const { parse, format } = KINDS[kind];
  const value = parse(text);
  if (value < least) throw new UsageError(`${text} is less than ${format(least)}`);
  if (value > most) throw new UsageError(`${text} is more than ${format(most)}`);
  return value;
}
