import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeAnswer } from '../../../src/cache/origin/description.js';
import { runs } from '../../support/fuzz.js';
import { startOrigin } from '../../support/origin.js';
import { clientOf } from './rig.js';

const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
const nowMs = 784_111_777_000;
const before = 'Sun, 06 Nov 1994 08:49:36 GMT';

test.each([
  [{}, 'bytes=2-4', { sizeBytes: 10, from: 2, to: 5, isRanged: true, isFramed: true, validator: '"v1"' }],
  [{ ranges: false }, 'bytes=2-4', { sizeBytes: 10, from: 0, to: 10, isRanged: false }],
  [{ ranges: 'not-last' }, 'bytes=2-8', { from: 2, to: 9 }],
  [{ ranges: 'not-last' }, 'bytes=2-9', { from: 0, to: 10 }],
  [{ length: 'chunked' }, '', { sizeBytes: undefined, to: undefined, isFramed: true }],
  [{ length: 'close' }, '', { sizeBytes: undefined, isFramed: false, isEncoded: false }],
  [{ length: 'close' }, 'bytes=-3', { sizeBytes: 10, from: 7, isFramed: true }],
  [{ validator: 'weak' }, '', { etag: 'W/"v1"', validator: expect.stringMatching(/GMT$/) }],
  [{ validator: 'none' }, '', { etag: undefined, lastModified: undefined, validator: undefined }],
  [{ headers: { 'Content-Encoding': 'GZIP', 'Content-Type': 'a/b' } }, '', { isEncoded: true, contentType: 'a/b' }],
])('an origin with %j, asked for "%s"', async (options, range, expected) => {
  const origin = await startOrigin({ film: Buffer.alloc(10) }, options);
  expect(describeAnswer(await clientOf(origin.url).get('film', range ? { range } : {}), Date.now())).toMatchObject(
    expected,
  );
});

test.each(['etag', 'weak', 'date'])(
  'with %s, the validator gets a range of the same version only',
  async (validator) => {
    const origin = await startOrigin({ film: Buffer.alloc(10) }, { validator });
    const { get } = clientOf(origin.url);
    const headers = { range: 'bytes=1-2', 'if-range': describeAnswer(await get('film'), Date.now()).validator };
    expect((await get('film', headers)).status).toBe(206);
    origin.put('film', Buffer.alloc(10, 1));
    expect((await get('film', headers)).status).toBe(200);
  },
);

test.each([
  [206, {}, 'no Content-Range'],
  ...[
    'bytes 5-4/9',
    'bytes 0-9/9',
    'bytes */9',
    'items 0-1/9',
    'bytes 0-1/9007199254740992',
    ['bytes 0-1/9', 'bytes 2-3/9'],
  ].map((range) => [206, { 'content-range': range }, 'not a range']),
  [206, { 'content-range': 'bytes 0-1/9', 'content-type': 'multipart/byteranges; boundary=a' }, 'several ranges'],
  [206, { 'content-range': 'bytes 0-1/9', 'content-length': '3' }, 'Content-Length of 3'],
  [200, { 'content-range': 'bytes 0-1/9', 'content-length': '2' }, 'only the part'],
  ...['-1', '1e3', '2, 3', '9007199254740992'].map((length) => [200, { 'content-length': length }, 'not a length']),
  [200, { 'transfer-encoding': 'gzip, chunked' }, 'Transfer-Encoding'],
  [204, {}, '200 or 206'],
])('%d with %j is refused', (status, headers, fault) => {
  const error = expect.objectContaining({ kind: 'refused', message: expect.stringContaining(fault) });
  expect(() => describeAnswer({ status, headers }, nowMs)).toThrow(error);
});

test.each([
  [{ 'last-modified': before }, before],
  [{ 'last-modified': date }, undefined],
  [{ 'last-modified': before, date: before }, undefined],
  [{ 'last-modified': '1' }, undefined],
  [{ etag: ['"a"', '"a"'] }, '"a"'],
  ...['W/"a"', 'bare', '""', ['"a"', '"b"'], `"${'a'.repeat(2000)}"`].map((etag) => [{ etag }, undefined]),
])('validator %#', (headers, validator) => {
  expect(describeAnswer({ status: 200, headers }, nowMs).validator).toBe(validator);
});

test('a range is taken exactly when it lies within its object', () => {
  const holds = (from, last, sizeBytes) => {
    const headers = { 'content-range': `bytes ${from}-${last}/${sizeBytes ?? '*'}` };
    const describe = () => describeAnswer({ status: 206, headers }, nowMs);
    if (from > last || last >= (sizeBytes ?? Infinity)) expect(describe).toThrow('not a range');
    else expect(describe()).toMatchObject({ from, to: last + 1, sizeBytes });
  };
  const place = fc.oneof(fc.nat(5), fc.integer({ min: 0, max: 2 ** 52 }));
  fc.assert(fc.property(place, place, fc.option(place, { nil: undefined }), holds), { seed: 1, numRuns: runs(1000) });
});

test('whatever is kept of a header can be sent on', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '"', ' ', '\r', '\n', '\0', 'é', '€', 'a'.repeat(600)) });
  const holds = (value) => {
    const headers = { etag: value, 'content-type': value, 'last-modified': date + value };
    const { etag, contentType, lastModified, validator } = describeAnswer({ status: 200, headers }, nowMs);
    for (const kept of [etag, contentType, lastModified, validator].filter(Boolean)) {
      validateHeaderValue('a', kept);
      expect(kept.length).toBeLessThanOrEqual(1024);
    }
  };
  fc.assert(fc.property(text, holds), { seed: 2, numRuns: runs(1000) });
});
