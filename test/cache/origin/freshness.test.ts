import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseHttpDate } from '../../../src/base/http-date.js';
import { freshnessOf } from '../../../src/cache/origin/freshness.js';
import { runs } from '../../support/fuzz.js';

const nowMs = 784_111_777_000;
const at = (seconds) => new Date(nowMs + 1000 * seconds).toUTCString();
const judge = (headers) => freshnessOf(headers, { nowMs: nowMs + 400, fallbackMs: 60_000 });
const control = (value, others = {}) => ({ 'cache-control': value, ...others });

test.each([
  [{}, { isShared: true, lifetimeMs: 60_000, ageMs: 0, mustRevalidate: false, cacheControl: undefined }],
  [control('max-age=5', { expires: at(99), pragma: 'no-cache' }), { lifetimeMs: 5000, mustRevalidate: false }],
  [control('max-age=5, s-maxage=9'), { lifetimeMs: 9000, mustRevalidate: true }],
  [control(['MAX-AGE="9"', 'max-age=5']), { lifetimeMs: 5000, cacheControl: 'MAX-AGE="9", max-age=5' }],
  [control('max-age=-1'), { lifetimeMs: 0 }],
  [control(`max-age=${'9'.repeat(400)}`), { lifetimeMs: 1000 * 2 ** 31 }],
  [control('note="no-store, max-age=1", max-age=5'), { isShared: true, lifetimeMs: 5000 }],
  [control('note="open, private'), { isShared: false }],
  [control('max-age=5; private'), { isShared: false }],
  [control(`${'a,'.repeat(600)}private`), { isShared: false, cacheControl: 'no-store' }],
  [control('no-cache, max-age=5'), { isShared: true, lifetimeMs: 0, mustRevalidate: true }],
  [control('must-revalidate'), { mustRevalidate: true }],
  [control('proxy-revalidate'), { mustRevalidate: true }],
  [{ pragma: 'No-Cache' }, { lifetimeMs: 0 }],
  [
    { expires: at(10), date: at(-20) },
    { lifetimeMs: 30_000, ageMs: 20_000 },
  ],
  [{ expires: '0' }, { lifetimeMs: 0 }],
  [{ expires: '3000' }, { lifetimeMs: 0 }],
  [{ age: '7, 9', date: at(-2) }, { ageMs: 7000 }],
  [{ age: 'old', date: at(50) }, { ageMs: 0 }],
  [{ 'last-modified': at(-100), date: at(0) }, { lifetimeMs: 10_000 }],
  [{ 'last-modified': at(-9999) }, { lifetimeMs: 60_000 }],
  [{ 'last-modified': at(100) }, { lifetimeMs: 0 }],
  [{ vary: 'Origin, Accept-Encoding' }, { isShared: true }],
  ...['*', 'Origin, COOKIE', ['a', 'Authorization']].map((vary) => [control('public', { vary }), { isShared: false }]),
  [{ 'set-cookie': ['a=b'] }, { isShared: false }],
  [control('max-age=0', { 'set-cookie': 'a=b' }), { isShared: false }],
  ...['public', 'max-age=5', 's-maxage=5'].map((value) => [
    control(value, { 'set-cookie': 'a=b' }),
    { isShared: true },
  ]),
])('freshness %#', (headers, expected) => {
  expect(judge(headers), JSON.stringify(headers)).toMatchObject(expected);
});

test('order, case, quotes and the division into lines change nothing', () => {
  const all = ['public', 'private', 'no-store', 'no-cache', 'must-revalidate', 'max-age=5', 'max-age=8', 's-maxage=3'];
  const holds = (directives) => {
    const plain = judge(control(directives.toSorted().join(',')));
    const odd = judge(control(directives.map((directive) => ` ${directive.toUpperCase().replace(/\d/, '"$&"')} ,`)));
    expect({ ...odd, cacheControl: '' }).toEqual({ ...plain, cacheControl: '' });
    expect(odd.isShared).toBe(!directives.includes('private') && !directives.includes('no-store'));
  };
  fc.assert(fc.property(fc.shuffledSubarray(all), holds), { seed: 3, numRuns: runs(500) });
});

test('any headers give whole times that are not negative', () => {
  const unit = fc.constantFrom('max-age', 's-maxage', '=', '"', '\\', ',', ' ', '-', '9', '1e99', at(5), at(-5));
  const name = fc.constantFrom('cache-control', 'age', 'date', 'expires', 'last-modified');
  const holds = (headers) => {
    const { lifetimeMs, ageMs } = judge(headers);
    return [lifetimeMs, ageMs].every((ms) => Number.isSafeInteger(ms) && ms >= 0);
  };
  fc.assert(fc.property(fc.dictionary(name, fc.string({ unit, maxLength: 4 })), holds), {
    seed: 4,
    numRuns: runs(2000),
  });
});

test('dates are read in the three forms of HTTP, and in no other', () => {
  const forms = ['Sun, 06 Nov 1994 08:49:37 GMT', 'Sunday, 06-Nov-94 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994'];
  expect(forms.map(parseHttpDate)).toEqual([nowMs, nowMs, nowMs]);
  const others = ['1994', 'Sun, 31 Nov 1994 08:49:37 GMT', 'Sun, 06 Now 1994 08:49:37 GMT', undefined];
  expect(others.map(parseHttpDate)).toEqual(Array(4).fill(undefined));
  const holds = (seconds) => parseHttpDate(at(seconds)) === nowMs + 1000 * seconds;
  fc.assert(fc.property(fc.integer(), holds), { seed: 5, numRuns: runs(1000) });
});
