import { z } from 'zod';
import { DEFAULT_RULES, firstReadMs, type Rules } from '../admission/rules.js';
import { formatTime } from '../base/units.js';
import { parseNetwork } from '../http/clients.js';
import * as values from './config-values.js';

const { parsed, modelValue, timeBetween } = values;
const path = z.string('expected a path in quotes').min(1, 'the path is empty');
const flag = z.boolean('expected true or false, without quotes');
const table = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `there is no such key; the keys here are ${Object.keys(shape).join(', ')}`
        : 'expected a table, under a [heading] of its own',
  });
const list = <Item extends z.ZodType>(item: Item) => z.array(item, 'expected a list, such as ["a", "b"]').default([]);

const origin = z
  .string('expected an origin in quotes')
  .refine(
    (text) => text === '*' || (URL.canParse(text) && new URL(text).origin === text),
    'expected "*" or an origin with no path, such as "https://example.org"',
  );

const library = table({
  path,
  model: modelValue('auto').default('auto'),
  emulate: modelValue().optional(),
  allow_links_to: list(path),
});

const scheduler = table({
  round: parsed(values.parseRound, '250ms').default(DEFAULT_RULES.roundMs),
  work_ahead: flag.default(DEFAULT_RULES.workAhead),
  epsilon: parsed(values.parseEpsilon, '1e-6').default(DEFAULT_RULES.epsilon),
  reserve: parsed(values.parseReserve, '0.03').default(DEFAULT_RULES.reserve),
  depth: parsed(values.parseDepth, '60s').default(DEFAULT_RULES.depthMaxMs),
}).transform(({ round, work_ahead, epsilon, reserve, depth }, context): Rules => {
  const rules = { roundMs: round, workAhead: work_ahead, epsilon, reserve, depthMaxMs: depth };
  if (depth < firstReadMs(rules)) {
    const message = `this is less than a first read; give ${formatTime(firstReadMs(rules))} or more, or shorter rounds`;
    context.addIssue({ code: 'custom', path: ['depth'], message });
  }
  return rules;
});

/** Every key and its default. systemd/rondo.toml explains them, and a test holds the two equal. */
export const configSchema = table({
  listen: parsed(values.parseAddress, '127.0.0.1:8080').prefault('127.0.0.1:8080'),
  state: path.optional(),
  memory: parsed(values.parseMemory, '2GiB').prefault('1GiB'),
  library: z.array(library, 'write each library under [[library]], with two brackets').default([]),
  scheduler: scheduler.prefault({}),
  network: table({ link: parsed(values.parseBandwidth, '1Gbit').optional() }).prefault({}),
  viewers: table({
    resume: parsed(timeBetween('100ms', '1d'), '5m').prefault('5m'),
    cookie: flag.default(true),
  }).prefault({}),
  http: table({
    cors_origins: list(origin),
    trusted_proxies: list(
      z
        .string('expected an address in quotes')
        .refine(parseNetwork, 'expected an address or a network, such as "10.0.0.0/8"'),
    ),
  }).prefault({}),
  media: table({
    fallback_rate: parsed(values.parseBandwidth, '8Mbit').prefault('8Mbit'),
    ffprobe: z.union([flag, path], 'expected true, false or the path of ffprobe').default(true),
  }).prefault({}),
  log: table({
    level: z.enum(['error', 'warn', 'info', 'debug'], 'expected "error", "warn", "info" or "debug"').default('info'),
    format: z.enum(['text', 'json'], 'expected "text" or "json"').default('text'),
  }).prefault({}),
});

export type Config = z.output<typeof configSchema>;
export type LibraryConfig = Config['library'][number];
