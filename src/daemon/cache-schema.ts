import { validateHeaderName, validateHeaderValue } from 'node:http';
import { z } from 'zod';
import { messageOf } from '../base/errors.js';
import { DEFAULT_POLICY, POLICIES, settingsFor } from '../cache/policies/index.js';
import { STRIPE_UNIT_BYTES } from '../scheduler/striping.js';
import { count, flag, list, path, table } from './config-shapes.js';
import { numberBetween, parseBandwidth, parsed, sizeBetween, timeBetween } from './config-values.js';
import { layersSchema } from './layers-schema.js';

const isHttpUrl = (text: string) => /^https?:\/\/[^/]/i.test(text) && URL.canParse(text);

function areHeaders(headers: Record<string, string>): boolean {
  try {
    for (const [name, value] of Object.entries(headers)) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
    return true;
  } catch {
    return false;
  }
}

export const originSchema = table({
  url: z
    .string('expected a URL in quotes')
    .refine(isHttpUrl, 'expected a URL such as "http://origin.example/videos/"')
    .optional(),
  redirects_to: list(
    z
      .string('expected a URL in quotes')
      .refine(
        (text) => isHttpUrl(text) && new URL(text).href === `${new URL(text).origin}/`,
        'expected a host with no path, such as "https://cdn.example"',
      ),
  ),
  headers: z
    .record(z.string(), z.string('expected text in quotes'), 'expected a table, such as { X-Key = "secret" }')
    .refine(areHeaders, 'a name or a value cannot be sent as a header')
    .default({}),
  ca_file: path.optional(),
  queries: z.enum(['keep', 'ignore', 'drop'], 'expected "keep", "ignore" or "drop"').default('keep'),
  fresh: parsed(timeBetween('0s', '3650d'), '1h').prefault('1h'),
  timeout: parsed(timeBetween('100ms', '10m'), '10s').prefault('10s'),
  link: parsed(parseBandwidth, '100Mbit').optional(),
  connections: count.default(1000),
}).superRefine(({ url, link, ca_file, headers }, context) => {
  if (url !== undefined || (link ?? ca_file ?? Object.keys(headers)[0]) === undefined) return;
  context.addIssue({
    code: 'custom',
    path: ['url'],
    message: 'it is missing, so the other keys here would do nothing',
  });
});

const segmentSize = sizeBetween('64KiB', '16MiB');

export const cacheSchema = table({
  capacity: parsed(sizeBetween('1MiB', '1000PB'), '2TB').optional(),
  policy: z
    .string('expected a name in quotes')
    .refine((name) => POLICIES.has(name), `expected one of ${[...POLICIES.keys()].join(', ')}`)
    .default(DEFAULT_POLICY),
  parameters: z
    .record(z.string(), z.union([z.string(), z.number()], 'expected a number, or one with a unit in quotes'))
    .default({}),
  segment: parsed(segmentSize, '1MiB')
    .refine((bytes) => bytes % STRIPE_UNIT_BYTES === 0, 'expected a multiple of 64KiB, such as "1MiB"')
    .prefault('1MiB'),
  memory_share: parsed(numberBetween('0.05', '0.9'), '0.25').default(0.25),
  staging_share: parsed(numberBetween('0', '0.5'), '0.02').default(0.02),
  hls_layers: flag.default(true),
  layers: layersSchema,
}).superRefine(({ policy, parameters }, context) => {
  try {
    if (POLICIES.has(policy)) settingsFor(policy, parameters, Math.random);
  } catch (error) {
    context.addIssue({ code: 'custom', path: ['parameters'], message: messageOf(error) });
  }
});
