import { Option, type Command } from 'commander';
import { messageOf, UsageError } from '../base/errors.js';
import { seededRandom } from '../base/random.js';
import { DEFAULT_POLICY, POLICIES, settingsFor } from '../cache/policies/index.js';
import { cacheSchema } from '../daemon/cache-schema.js';
import { numberBetween, parseBandwidth, sizeBetween, timeBetween } from '../daemon/config-values.js';
import type { Candidate } from '../simulation/caching/logs/comparison.js';
import type { ReadingOptions } from '../simulation/caching/logs/read-logs.js';
import { argument } from './options.js';

const USUAL_POLICIES = [DEFAULT_POLICY, 'lru', 'lfu', 'segment-lru', 'prefix', 'variable-chunk'];
export const USUAL_CACHES = [0.05, 0.1, 0.2, 0.4].map((share) => ({ share }));

/** A share of a whole, or an amount. */
export type Portion = { readonly share: number } | { readonly amount: number };

export interface LogOptions extends ReadingOptions {
  readonly cache?: readonly Portion[];
  readonly segment?: number;
  readonly warmUp?: Portion;
  readonly rate?: number;
  readonly originRate?: number;
  readonly viewingGap?: number;
}

export function addLogOptions(command: Command): Option[] {
  const parseCaches = (text: string, before: Portion[] = []) => [
    ...before,
    argument(portion('0.0001', '100', sizeBetween('1', '1000PB')))(text),
  ];
  const options = [
    new Option(
      '--cache <SIZE|PERCENT>',
      "a cache size, or a share of the titles' bytes; repeat it (default: 5%, 10%, 20%, 40%)",
    ).argParser(parseCaches),
    new Option('--segment <SIZE>', "the unit that is fetched and kept (default: the daemon's, 1MiB)").argParser(
      argument(parseSegment),
    ),
    new Option(
      '--warm-up <TIME|PERCENT>',
      'leave this much of the start out of the ratios (default: nothing)',
    ).argParser(argument(portion('0', '99', timeBetween('0s', '3650d')))),
    new Option('--rate <RATE>', "the titles' rate, where the log has none (default: 8Mbit)").argParser(
      argument(parseBandwidth),
    ),
    new Option('--origin-rate <RATE>', 'what the origin gives one viewer, for jitter (default: enough)').argParser(
      argument(parseBandwidth),
    ),
    new Option('--viewing-gap <TIME>', "the longest pause between one viewing's ranges (default: 5m)").argParser(
      argument(timeBetween('0s', '1d')),
    ),
    new Option('--queries <HOW>', 'whether query strings tell titles apart (default: keep)').choices([
      'keep',
      'ignore',
      'drop',
    ]),
    new Option('--date-order <ORDER>', 'how a CSV means 01/02/2024, if no date in it shows that').choices([
      'dmy',
      'mdy',
    ]),
  ];
  for (const option of options) command.addOption(option.helpGroup('Simulating a log:'));
  return options;
}

/** Each is `all`, or NAME[:key=value,...]. They are checked here, before a long log is read. */
export function candidatesOf(asked: readonly string[] = USUAL_POLICIES): Candidate[] {
  const labels = new Set(asked.flatMap((label) => (label === 'all' ? [...POLICIES.keys()] : [label])));
  return [...labels].map((label) => {
    const [, name = '', list] = /^([^:]*)(?::(.*))?$/s.exec(label)!;
    try {
      const parameters = Object.fromEntries(list?.split(',').map(pairOf) ?? []);
      settingsFor(name, parameters, seededRandom(0));
      return { label, name, parameters };
    } catch (error) {
      throw new UsageError(`--policy: ${messageOf(error)}`, { cause: error });
    }
  });
}

function pairOf(text: string): [string, string] {
  const [, key, value] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!key || !value) throw new UsageError(`${JSON.stringify(text)} is not key=value; write NAME:key=value,key=value`);
  return [key.trim(), value.trim()];
}

function portion(percentMin: string, percentMax: string, parseAmount: (text: string) => number) {
  return (text: string): Portion => {
    const percent = /^(.*)%\s*$/.exec(text)?.[1];
    return percent === undefined
      ? { amount: parseAmount(text) }
      : { share: numberBetween(percentMin, percentMax)(percent) / 100 };
  };
}

/** Only what the daemon can be set to. */
function parseSegment(segment: string): number {
  const { data, error } = cacheSchema.safeParse({ segment });
  if (data) return data.segment;
  throw new UsageError(error.issues[0]!.message);
}
