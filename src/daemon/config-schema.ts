import { z } from 'zod';
import { DEFAULT_RULES, firstReadMs, type Rules } from '../admission/rules.js';
import { formatTime } from '../base/units.js';
import { MANAGER_NAMES } from '../replication/managers/index.js';
import { limitsSchema, network, secret, signingSchema, tlsSchema } from './access-schema.js';
import { cacheSchema, originSchema } from './cache-schema.js';
import { clusterSchema } from './cluster-schema.js';
import { count, flag, list, path, table } from './config-shapes.js';
import * as values from './config-values.js';
import { rtspSchema } from './rtsp-schema.js';

const { parsed, modelValue, timeBetween } = values;

/** The value of `log.access` that means standard output. */
export const STANDARD_OUTPUT = '-';

const origin = z
  .string('expected an origin in quotes')
  .refine(
    (text) => text === '*' || (URL.canParse(text) && new URL(text).origin === text),
    'expected "*" or an origin with no path, such as "https://example.org"',
  );

const ageing = parsed(timeBetween('1s', '3650d'), '7d');

const folder = { path, model: modelValue('auto').default('auto'), emulate: modelValue().optional() };
const library = table({ ...folder, allow_links_to: list(path) });
const disk = table({ ...folder, capacity: parsed(values.sizeBetween('1MiB', '1000PB'), '4TB').optional() });

const replication = table({
  manager: z.enum(MANAGER_NAMES, `expected one of ${MANAGER_NAMES.join(', ')}`).default('explicit'),
  slot: parsed(timeBetween('100ms', '1d'), '1m').prefault('1m'),
  ageing: ageing.prefault('7d'),
  titles: z
    .array(table({ prefix: z.string('expected text in quotes'), ageing }), 'write each under [[replication.titles]]')
    .default([]),
});

const scheduler = table({
  round: parsed(values.parseRound, '250ms').default(DEFAULT_RULES.roundMs),
  work_ahead: flag.default(DEFAULT_RULES.workAhead),
  epsilon: parsed(values.parseEpsilon, '1e-6').default(DEFAULT_RULES.epsilon),
  reserve: parsed(values.parseReserve, '0.03').default(DEFAULT_RULES.reserve),
  depth: parsed(values.parseDepth, '60s').default(DEFAULT_RULES.depthMaxMs),
}).transform(({ round, work_ahead, epsilon, reserve, depth }, context): Rules => {
  const rules = { ...DEFAULT_RULES, roundMs: round, workAhead: work_ahead, epsilon, reserve, depthMaxMs: depth };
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
  disk: z.array(disk, 'write each disk under [[disk]], with two brackets').default([]),
  scheduler: scheduler.prefault({}),
  placement: table({
    width: z.union([count, z.literal('all')], 'expected a number of disks, or "all"').default(1),
    copies: count.default(1),
  }).prefault({}),
  replication: replication.prefault({}),
  jobs: table({
    reserve: parsed(values.numberBetween('0.001', '0.5'), '0.02').default(0.02),
    scrub_every: parsed((text) => (text === 'never' ? Infinity : timeBetween('1s', '3650d')(text)), '30d').prefault(
      '30d',
    ),
  }).prefault({}),
  origin: originSchema.prefault({}),
  cache: cacheSchema.prefault({}),
  faults: table({ timeout: parsed(timeBetween('1s', '1h'), '30s').prefault('30s') }).prefault({}),
  stop: table({ drain: parsed(timeBetween('0s', '1d'), '10s').prefault('10s') }).prefault({}),
  admin: table({ socket: path.optional(), token: secret.optional(), token_file: path.optional() }).prefault({}),
  cluster: clusterSchema.prefault({}),
  network: table({ link: parsed(values.parseBandwidth, '1Gbit').optional() }).prefault({}),
  viewers: table({
    resume: parsed(timeBetween('100ms', '1d'), '5m').prefault('5m'),
    queue_wait: parsed(timeBetween('100ms', '1d'), '1s').prefault('1s'),
    cookie: flag.default(true),
    convoys: flag.default(true),
  }).prefault({}),
  http: table({
    cors_origins: list(origin),
    trusted_proxies: list(network),
  }).prefault({}),
  rtsp: rtspSchema.prefault({}),
  tls: tlsSchema.prefault({}),
  signing: signingSchema.prefault({}),
  limits: limitsSchema.prefault({}),
  media: table({
    fallback_rate: parsed(values.parseBandwidth, '8Mbit').prefault('8Mbit'),
    ffprobe: z.union([flag, path], 'expected true, false or the path of ffprobe').default(true),
  }).prefault({}),
  log: table({
    level: z.enum(['error', 'warn', 'info', 'debug'], 'expected "error", "warn", "info" or "debug"').default('info'),
    format: z.enum(['text', 'json'], 'expected "text" or "json"').default('text'),
    access: path.optional(),
  }).prefault({}),
}).superRefine(({ disk: disks, placement: { width, copies }, admin, cluster, origin }, context) => {
  const fault = (path: string[], message: string) => context.addIssue({ code: 'custom', path, message });
  const only = `only ${disks.length} ${disks.length === 1 ? 'disk is' : 'disks are'} configured`;
  const wide = width === 'all' ? disks.length : width;
  if (wide > Math.max(1, disks.length)) fault(['placement', 'width'], `it is ${wide}, but ${only}`);
  else if (copies > 1 && copies * wide > disks.length) {
    fault(['placement', 'copies'], `${copies} copies at width ${wide} need ${copies * wide} disks, but ${only}`);
  }
  if (cluster.parent !== undefined && origin.url === undefined) {
    fault(['origin', 'url'], 'it is missing; a host with a parent needs the origin to fall back on');
  }
  if (admin.token !== undefined && admin.token_file !== undefined) fault(['admin', 'token'], 'give this or token_file');
});

export type Config = z.output<typeof configSchema>;
export type DiskConfig = Config['disk'][number];
/** A library or a managed disk. */
export type FolderConfig = Pick<Config['library'][number], keyof typeof folder>;
