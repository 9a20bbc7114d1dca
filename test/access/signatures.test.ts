import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isAuthentic, signedUrl, takeTicket, withoutSignature } from '../../src/access/signatures.js';
import { TicketCheck } from '../../src/access/ticket-check.js';

const KEY = 'a-signing-key-for-the-tests';
const name = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !/^\.|\//.test(text));
const paths = fc.array(name, { minLength: 1, maxLength: 4 }).map((names) => names.join('/'));

function read(url) {
  const [path, query] = url.slice('/media/'.length).split('?');
  const { rawPath, ticket } = takeTicket(path, new URLSearchParams(query));
  return { path: decodeURIComponent(rawPath), ticket };
}

test('a signature is what openssl makes of the documented text', () => {
  // printf '1800000000\n/media/films/a b.mp4' | openssl dgst -sha256 -hmac a-signing-key-for-the-tests
  expect(signedUrl(KEY, 'films/a b.mp4', 1800000000)).toBe(
    '/media/films/a%20b.mp4?expires=1800000000&signature=4380ed4d7701e550e7d87e5e51b42b6fe7fa60ef06dead9a0f8ad7183de33153',
  );
  // printf '1800000000\n/media/films/' | ...
  expect(signedUrl(KEY, 'films/a/b.m3u8', 1800000000, 1)).toBe(
    '/media/~1800000000.1.5168f294cf09baf949c6a86e1ec806a472d4fb5ec22ccfb4e36dbbc903285eca/films/a/b.m3u8',
  );
});

test('a signature opens its own path until its own time, under its own key, and a log shows none of it', () => {
  fc.assert(
    fc.property(paths, paths, fc.nat(), (path, other, expires) => {
      const url = signedUrl(KEY, path, expires);
      const { path: asked, ticket } = read(url);
      expect(asked).toBe(path);
      expect(isAuthentic(['another', KEY], path.normalize('NFD'), ticket)).toBe(true);
      expect(isAuthentic(['another'], path, ticket)).toBe(false);
      expect(isAuthentic([KEY], other, ticket)).toBe(other.normalize() === path.normalize());
      expect(isAuthentic([KEY], path, { ...ticket, expires: `${expires + 1}` })).toBe(false);
      expect(isAuthentic([KEY], `${path}/${other}`, { ...ticket, depth: path.split('/').length })).toBe(false);
      for (const signed of [url, signedUrl(KEY, path, expires, 0)])
        expect(withoutSignature(signed)).toBe(url.split('?')[0]);
    }),
    { seed: 6 },
  );
});

test.each([
  ['show/main.m3u8', 1, true],
  ['show/low/1.ts', 1, true],
  ['shows/1.ts', 1, false],
  ['show', 1, false],
  ['show/../other.mp4', 1, false],
  ['other.mp4', 0, false],
])("a folder's signature, for %s at depth %i: %s", (path, depth, opens) => {
  const { ticket } = read(signedUrl(KEY, 'show/main.m3u8', 1, 1));
  expect(isAuthentic([KEY], path, { ...ticket, depth })).toBe(opens);
});

test('a log keeps the rest of the query', () => {
  expect(withoutSignature('/media/a?v=1&%73ignature=abc&expires=5&viewer=x')).toBe('/media/a?v=1&viewer=x');
  expect(withoutSignature('/media/a?expires=5')).toBe('/media/a?expires=5');
  expect(withoutSignature(`/play?src=a%26signature%3D${'ab'.repeat(32)}`)).toBe('/play?src=a%26signature%3D-');
});

test('past its expiry a ticket serves only the one who is watching by it, and only for the grace', () => {
  let nowSeconds = 0;
  const check = new TicketCheck({ keys: [KEY], graceMs: 5000_000, resumeMs: 300_000 }, () => 1000 * nowSeconds);
  const [film, show] = [signedUrl(KEY, 'film.mp4', 100), signedUrl(KEY, 'show/main.m3u8', 100, 1)];
  const enter = (url, isFromStart, address = '2001:db8::1') => check.enter({ ...read(url), isFromStart, address });
  const tries = (...args) => {
    const entered = enter(...args);
    return typeof entered === 'string' ? entered : (entered() ?? 'served');
  };
  const leave = enter(film, true);
  expect(tries(show, true)).toBe('served');

  nowSeconds = 100;
  expect(tries(show.replace('main.m3u8', '7.ts'), true)).toBe('served');
  expect(tries(show, true)).toBe('expired');

  nowSeconds = 4800;
  expect(tries(show.replace('main.m3u8', '8.ts'), true)).toBe('expired');
  expect([tries(film, false), tries(film, false, '2001:db8::2')]).toEqual(['served', 'served']);
  expect([tries(film, true), tries(film, false, '2001:db8:1::1')]).toEqual(['expired', 'expired']);
  leave();
  nowSeconds = 5099;
  expect(tries(film, false)).toBe('served');
  nowSeconds = 5100;
  expect(tries(film, false)).toBe('expired');
});

test("the daemon's own links keep their query, and a playlist's covers its folder", () => {
  const check = new TicketCheck({ keys: [KEY], graceMs: 0, resumeMs: 0 }, () => 1000);
  expect(check.signed('/media/a%20b.mp4?v=2')).toBe(`${signedUrl(KEY, 'a b.mp4', 7 * 3600)}&v=2`);
  expect(check.signed('/media/a/b.mpd?v=2')).toBe(`${signedUrl(KEY, 'a/b.mpd', 7 * 3600, 1)}?v=2`);
});
