import { expect, test } from 'vitest';
import { formatBitRate, formatSize, formatTime, parseRate, parseSize, parseTime } from '../../src/base/units.js';

test.each([
  [parseSize, { '2GiB': 2 ** 31, '2 gib': 2 ** 31, '2G': 2 ** 31, '4TB': 4e12, '1.5kB': 1500, '512': 512, '9B': 9 }],
  [
    parseRate,
    { '5Mbit': 625e3, '5 Mbit/s': 625e3, '5Mbps': 625e3, '5M': 625e3, '200MB/s': 2e8, '1MiB/s': 2 ** 20, '2e6': 250e3 },
  ],
  [
    parseTime,
    { '250ms': 250, '0.25s': 250, '5m': 3e5, '5 min': 3e5, '1h30m': 54e5, '24h': 864e5, '90': 9e4, '1e3ms': 1000 },
  ],
])('%o reads what people write', (parse, cases) => {
  expect(Object.keys(cases).map(parse)).toEqual(Object.values(cases));
});

test('anything else is an error that shows the text and the form', () => {
  for (const parse of [parseSize, parseRate, parseTime]) {
    for (const text of ['', 'fast', '-5', '1,5GB', '5 parsecs', '1e999', '1h 30']) {
      expect(() => parse(text)).toThrow(`${JSON.stringify(text)} is not a`);
    }
  }
});

test('figures are printed to three digits', () => {
  expect([0, 1023, 2 ** 31, 123_456_789].map(formatSize)).toEqual(['0 B', '1023 B', '2 GiB', '118 MiB']);
  expect([125, 625e3].map(formatBitRate)).toEqual(['1 kbit/s', '5 Mbit/s']);
  expect([7.654, 1500, 3e5, 864e5].map(formatTime)).toEqual(['7.65 ms', '1.5 s', '5 min', '24 h']);
});
