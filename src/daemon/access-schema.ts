import { z } from 'zod';
import { parseNetwork } from '../access/addresses.js';
import { list, path, table } from './config-shapes.js';
import { numberBetween, parsed, sizeBetween, timeBetween } from './config-values.js';

const SECRET_LENGTH_MIN = 16;
export const SIGNING_KEYS_MAX = 8;

export const secret = z
  .string('expected text in quotes')
  .regex(
    new RegExp(`^[!-~]{${SECRET_LENGTH_MIN},512}$`),
    `use ${SECRET_LENGTH_MIN} or more ASCII characters, with no space`,
  );

export const network = z
  .string('expected an address in quotes')
  .refine(parseNetwork, 'expected an address or a network, such as "10.0.0.0/8"');

const limit = z.int('expected a whole number, without quotes').min(1, 'the least is 1').max(1e6, 'the most is 1000000');

export const tlsSchema = table({ certificate: path.optional(), key: path.optional() })
  .superRefine((tls, context) => {
    if ((tls.certificate === undefined) === (tls.key === undefined)) return;
    const missing = tls.key === undefined ? 'key' : 'certificate';
    context.addIssue({
      code: 'custom',
      path: [missing],
      message: 'it is missing; TLS needs a certificate and its key',
    });
  })
  .refine(
    ({ certificate, key }) => !`${certificate ?? ''}${key ?? ''}`.includes('-----BEGIN'),
    'give the paths of the files, and not what is in them',
  );

export const signingSchema = table({
  keys: list(secret).refine(({ length }) => length <= SIGNING_KEYS_MAX, `the most is ${SIGNING_KEYS_MAX} keys`),
  key_file: path.optional(),
  grace: parsed(timeBetween('0s', '7d'), '4h').prefault('4h'),
}).refine(({ keys, key_file }) => keys.length === 0 || key_file === undefined, {
  path: ['keys'],
  error: 'give this or key_file',
});

export const limitsSchema = table({
  connections: limit.default(20_000),
  connections_per_address: limit.default(2000),
  viewers_per_address: limit.default(500),
  viewer_share: parsed(numberBetween('0.01', '1'), '0.75').default(0.75),
  exempt: list(network),
  header_size: parsed(sizeBetween('1KiB', '128KiB'), '16KiB').prefault('16KiB'),
  header_timeout: parsed(timeBetween('100ms', '10m'), '30s').prefault('30s'),
});
