import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRange } from '../../src/http/ranges.js';
import { runs } from '../support/fuzz.js';

test.each([
  ['bytes=0-1', { start: 0, end: 2 }],
  ['bytes=900-', { start: 900, end: 1000 }],
  ['bytes=-100', { start: 900, end: 1000 }],
  ['bytes=-5000', { start: 0, end: 1000 }],
  ['bytes=990-99999999999999999999999', { start: 990, end: 1000 }],
  ['Bytes= 10-19 , ,20-29', { start: 10, end: 30 }],
  ['bytes=2000-3000,5-5', { start: 5, end: 6 }],
  ['bytes=1000-', 'unsatisfiable'],
  ['bytes=-0', 'unsatisfiable'],
  ['bytes=9-2', 'unsatisfiable'],
  ['bytes=a-b', 'unsatisfiable'],
  ['bytes=', 'unsatisfiable'],
  ['bytes=0-0,-1', undefined],
  ['frames=0-1', undefined],
  [undefined, undefined],
])('%s of 1000 bytes is %o', (header, expected) => {
  expect(parseRange(header, 1000)).toEqual(expected);
});

test('whatever the header, a range lies within the file and is not empty', () => {
  const piece = fc.oneof(fc.nat(120).map(String), fc.constantFrom('-', '-', ',', ' ', '1e2', '9'.repeat(400)));
  let ranges = 0;
  const holds = (pieces, sizeBytes) => {
    const range = parseRange(`bytes=${pieces.join('')}`, sizeBytes);
    if (typeof range !== 'object') return true;
    ranges++;
    return Number.isInteger(range.start) && range.start >= 0 && range.start < range.end && range.end <= sizeBytes;
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 6 }), fc.nat(100), holds), { seed: 1, numRuns: runs(5000) });
  expect(ranges).toBeGreaterThan(200);
});
