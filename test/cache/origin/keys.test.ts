import { unescape } from 'node:querystring';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isSafeTarget, keyOf, keyOfName } from '../../../src/cache/origin/keys.js';
import { runs } from '../../support/fuzz.js';

test.each([
  ['keep', false, 'a?z=%2f&expires=1&b&signature=s', 'a?z=%2f&expires=1&b&signature=s'],
  ['keep', true, 'a?z=%2f&b', 'a?z=%2f&b'],
  ['ignore', true, 'a', 'a?z=%2f&b'],
  ['drop', false, 'a', 'a'],
])('queries: %s, signed: %s', (queries, isSigned, key, target) => {
  const query = 'viewer=7&z=%2f&expires=1&b&%76iewer&signature=s';
  expect(keyOf('a', query, queries, isSigned)).toEqual({ key, target, path: 'a' });
});

test.each([
  ['%61%2eb/%c3%a9%20.mp4', 'a.b/%C3%A9%20.mp4', 'a.b/é .mp4'],
  ['\xc3\xa9', '%C3%A9', 'é'],
  ['a.ism/v%3D1,2+3.m3u8', 'a.ism/v=1,2%2B3.m3u8', 'a.ism/v=1,2+3.m3u8'],
  ['100%25%20a..b%3F', '100%25%20a..b%3F', '100% a..b?'],
  ['a%2520b', 'a%2520b', 'a%20b'],
  ['AC%EF%BC%8FDC', 'AC%EF%BC%8FDC', 'AC／DC'],
])('%s has the key %s', (raw, key, path) => {
  expect(keyOf(raw, 'viewer=1', 'keep')).toEqual({ key, target: key, path });
});

test('a path that could leave the base, or is hidden or malformed, has no key', () => {
  const dots = ['..', 'a/./b', '%2e%2E/a', 'a/..;x/b', ';x/a', '%252e%252e', '%25252e', '%20../a', '.git/a', 'a/.env'];
  const folded = ['%c0%ae%c0%ae', '%EF%BC%8E%EF%BC%8E/a', '%25u002e', `%${'25'.repeat(9)}2e`];
  const slashes = ['', '/a', 'a/', 'a//b', 'http://a/b', 'a%2fb', 'a%5Cb', 'a\\b', 'a%252Fb', 'a%255c'];
  const bytes = ['a%00', 'a%0d%0a', 'a%2500', 'a\t', 'a%7f', 'a%c2%85', 'a%', 'a%zz', 'a%e9', 'a€'];
  expect([...dots, ...folded, ...slashes, ...bytes].filter((path) => keyOf(path, '', 'keep'))).toEqual([]);
  expect(keyOf('a', 'b\r\n', 'keep')).toBeUndefined();
});

test('a target has at most 2048 bytes', () => {
  expect(keyOf('%61'.repeat(2048), '', 'keep').key).toBe('a'.repeat(2048));
  expect(keyOf('a'.repeat(2049), '', 'keep')).toBeUndefined();
  expect(keyOf('a', 'b'.repeat(2047), 'ignore')).toBeUndefined();
});

test('a typed name keeps its percent signs, and its query is encoded as a browser would', () => {
  expect(keyOfName('50% é#1.mp4?t=é %2f&viewer=1', 'keep').key).toBe('50%25%20%C3%A9%231.mp4?t=%C3%A9%20%2f');
});

test('every spelling of a path, and its typed name, give one key', () => {
  const name = fc.string({ unit: fc.constantFrom(...'aZ2.-~ +,;=&#%é日😀'), maxLength: 6 }).map((rest) => `n${rest}`);
  const holds = (names, choices) => {
    const spell = (byte, index) => {
      const choice = choices[index % choices.length];
      if (choice === 0 && byte !== 0x25) return String.fromCharCode(byte);
      return `%${choice === 1 ? byte.toString(16) : byte.toString(16).toUpperCase()}`;
    };
    const keyed = keyOf(names.map((text) => [...Buffer.from(text)].map(spell).join('')).join('/'), 'q', 'keep');
    expect(keyed.path).toBe(names.join('/'));
    expect(keyOfName(`${keyed.path}?q`, 'keep')).toEqual(keyed);
    expect(keyOf(...keyed.key.split('?'), 'keep')).toEqual(keyed);
  };
  const some = (item) => fc.array(item, { minLength: 1, maxLength: 4 });
  fc.assert(fc.property(some(name), some(fc.nat(2)), holds), { seed: 6, numRuns: runs(1000) });
});

test('a target stays under the base however often a server decodes it', () => {
  const unit = fc.constantFrom(
    'a',
    'b',
    'c',
    '.',
    '..',
    '/',
    '\\',
    ';',
    '%',
    '%25',
    '2e',
    '2f',
    '%2e',
    '%5c',
    '@',
    ':',
  );
  let accepted = 0;
  const holds = (raw) => {
    let target = keyOf(raw, '', 'keep')?.target;
    if (target === undefined) return;
    accepted++;
    expect(isSafeTarget(target)).toBe(true);
    for (let round = 0; round < 5; round++, target = unescape(target)) {
      const { pathname } = new URL(`http://origin.example/base/${target.replace(/;[^/]*/g, '')}`);
      expect([pathname.split('/')[1], pathname.split('/').length]).toEqual(['base', raw.split('/').length + 2]);
    }
  };
  fc.assert(fc.property(fc.string({ unit, maxLength: 7 }), holds), { seed: 7, numRuns: runs(5000) });
  expect(accepted).toBeGreaterThan(300);
});
