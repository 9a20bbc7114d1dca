import { z } from 'zod';
import { DEFAULT_HEAT_RULE } from '../cluster/heat.js';
import { parseRedisUrl } from '../jobs/redis-address.js';
import { secret } from './access-schema.js';
import { count, path, table } from './config-shapes.js';
import { parsed, sizeBetween, timeBetween } from './config-values.js';

function isRedisUrl(text: string): boolean {
  try {
    parseRedisUrl(text);
    return true;
  } catch {
    return false;
  }
}

const redisUrl = z
  .string('expected a URL in quotes')
  .refine(isRedisUrl, 'expected a URL such as "redis://10.0.0.2:6379", with no path but the number of a database');

const hostUrl = z
  .string('expected a URL in quotes')
  .refine((text) => /^https?:\/\/[^/?#@][^?#@]{0,400}$/i.test(text) && URL.canParse(text), {
    error: 'expected a URL with no query or password, such as "http://10.0.0.5:8080"',
    abort: true,
  })
  .refine(
    (text) => !['0.0.0.0', '[::]'].includes(new URL(text).hostname),
    'give an address that others can reach, and not the one that stands for all',
  )
  .transform((text) => new URL(text).href.replace(/\/+$/, ''));

export const clusterSchema = table({
  redis: redisUrl.optional(),
  advertise: hostUrl.optional(),
  public_url: hostUrl.optional(),
  name: z
    .string('expected a name in quotes')
    .regex(/^[\w-]{1,64}$/, 'use up to 64 letters, digits, - and _')
    .default('rondo'),
  secret: secret.optional(),
  secret_file: path.optional(),
  ca_file: path.optional(),
  parent: hostUrl.optional(),
  broker: z.enum(['redirect', 'relay'], 'expected "redirect" or "relay"').default('redirect'),
  weight: parsed(sizeBetween('1MiB', '1000PB'), '4TB').optional(),
  hot_viewings: count.default(DEFAULT_HEAT_RULE.viewings),
  hot_within: parsed(timeBetween('1s', '30d'), '1h').default(DEFAULT_HEAT_RULE.withinMs),
}).superRefine((cluster, context) => {
  const fault = (key: string, message: string) => context.addIssue({ code: 'custom', path: [key], message });
  const { redis, advertise, public_url, parent, secret_file } = cluster;
  if (advertise !== undefined && redis === undefined) fault('redis', 'it is missing; hosts find each other through it');
  if (public_url !== undefined && advertise === undefined) fault('advertise', 'it is missing, and public_url needs it');
  if (cluster.secret !== undefined && secret_file !== undefined) fault('secret', 'give this or secret_file');
  if (parent !== undefined && (cluster.secret ?? secret_file) === undefined) {
    fault('secret', 'it is missing; a parent answers only those who have its secret');
  }
  if (parent !== undefined && parent === advertise) fault('parent', 'a host cannot be its own parent');
});
