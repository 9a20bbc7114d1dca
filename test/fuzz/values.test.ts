import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Networks, parseNetwork } from '../../src/access/addresses.js';
import { UsageError } from '../../src/base/errors.js';
import { parseRate, parseSize, parseTime } from '../../src/base/units.js';
import { candidatesOf } from '../../src/cli/simulate-log-options.js';
import { checkConfig } from '../../src/daemon/config-file.js';
import { parseAddress } from '../../src/daemon/config-values.js';
import { parseRedisUrl } from '../../src/jobs/redis-address.js';
import { parseWindow } from '../../src/jobs/window.js';
import { damagedText, floods, isWithin, runs, unlessRefused } from '../support/fuzz.js';

const isAmount = (value) => isWithin(value, 0, Number.MAX_VALUE);
const isPort = (value) => isWithin(value, 0, 65535);
/** As a host that starts reads it. Whatever the check lets through, that must take. */
const redisOf = (redis) => parseRedisUrl(checkConfig({ cluster: { redis } }).cluster.redis!);

test.for([
  ['size', parseSize, ['2GiB', '1.5e3 kB'], isAmount],
  ['rate', parseRate, ['5Mbit', '.5 MiB/s'], isAmount],
  ['time', parseTime, ['1h30m', '250 ms'], isAmount],
  ['address', parseAddress, ['localhost:8080', '[::1]:65535'], ({ host, port }) => host !== '' && isPort(port)],
  ['window', parseWindow, ['01:00-6:30', '23:59 – 24:00'], ({ from, to }) => from !== to && Math.max(from, to) < 1440],
  ['network', parseNetwork, ['10.0.0.0/8', 'fe80::1%lo/64'], ([address], text) => new Networks([text]).has(address)],
  ['Redis URL', redisOf, ['redis://a/1', 'rediss://:b@[::1]:7/'], ({ port, db }) => isPort(port) && isAmount(db)],
  ['policy', (text) => candidatesOf([text]), ['fixed-chunk:chunk=64MiB'], ([{ name }]) => name === 'fixed-chunk'],
] as const)('a damaged %s is sound, or is refused with a reason', ([, parse, samples, isSound]) => {
  const holds = (text) => {
    const value = unlessRefused(UsageError, () => parse(text));
    return value === undefined || isSound(value, text);
  };
  for (const sample of samples) expect(isSound(parse(sample), sample)).toBe(true);
  fc.assert(fc.property(damagedText(samples), holds), { seed: 1, numRuns: runs(300) });
  for (const text of floods([`@x${samples[0]}`, `${samples[0]}@x`], 400_000)) expect(holds(text)).toBe(true);
});
