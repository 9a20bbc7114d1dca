import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isAuthentic, signedUrl, withoutSignature } from '../../src/access/signatures.js';
import { credentialOf } from '../../src/access/token.js';
import { parseRange, parseScale, parseTransport } from '../../src/rtsp/headers.js';
import { RtspError } from '../../src/rtsp/replies.js';
import { parseTarget, urlOf } from '../../src/rtsp/target.js';
import { damagedText, floods, isWithin, runs, unlessRefused } from '../support/fuzz.js';

const SEEDED = { seed: 1, numRuns: runs(500) };
const SECRET = 'sixteen-characters';
const SIGNED = [signedUrl(SECRET, 'a/b.mp4', 99), signedUrl(SECRET, 'a/b.mp4', 99, 1)];
const targetOf = (url) => parseTarget(url, 'rtsp://h');

test.for([
  [
    'Transport',
    (text) => parseTransport(text, '127.0.0.1'),
    ['RTP/AVP;destination=127.0.0.1;client_port=1024-65535', 'RTP/AVP;multicast,RTP/AVP/TCP;interleaved=254'],
    ({ ports = [], channels = [] }) =>
      ports.every((port) => isWithin(port, 1024, 65535)) && channels.every((channel) => isWithin(channel, 0, 255)),
  ],
  [
    'Range',
    parseRange,
    ['npt=1.5-', 'npt=now-0:01:02.5;time=x'],
    ({ fromMs = 0, toMs = 0 }) => isWithin(fromMs, 0, 1e13) && isWithin(toMs, 0, 1e13),
  ],
  ['Scale', parseScale, ['8', '-1.50'], (scale) => isWithin(Math.abs(scale), 1, 128)],
  [
    'URL',
    // The parser of requests lets no control character through.
    (url) => targetOf(url.replace(/[^ -~\x80-\xff]/g, '')),
    ['rtsp://u:p@h:1/media/a%20b.mp4?x=1&frames=key/trackID=1', ...SIGNED],
    (target) => /^rtsp[!-~]+$/i.test(urlOf(target, target.track)),
  ],
] as const)("RTSP's damaged %s is sound, or gets a status", ([, parse, samples, isSound]) => {
  const holds = (text) => {
    const value = unlessRefused(RtspError, () => parse(text));
    return value === undefined || isSound(value);
  };
  for (const sample of samples) expect(isSound(parse(sample))).toBe(true);
  fc.assert(fc.property(damagedText(samples), holds), SEEDED);
  for (const text of floods([`${samples[0]}@x`], 400_000)) expect(holds(text)).toBe(true);
});

test('a damaged signed URL opens nothing that was not signed, and a log shows no signature that works', () => {
  const opened = (url) => {
    const { path, ticket } = unlessRefused(RtspError, () => targetOf(url)) ?? {};
    return ticket && isAuthentic([SECRET], path, ticket) ? { path, ...ticket } : undefined;
  };
  for (const url of SIGNED) expect(opened(url)).toBeDefined();
  const property = fc.property(damagedText(SIGNED), (url) => {
    const { path = 'a/b.mp4', expires = '99', depth = undefined } = opened(url) ?? {};
    expect([depth === undefined ? path : path.slice(0, 2), expires]).toEqual([depth ? 'a/' : 'a/b.mp4', '99']);
    expect(opened(withoutSignature(url))).toBeUndefined();
  });
  fc.assert(property, SEEDED);
  for (const url of floods(['/media/~@x', '/media/a?signature=@x'], 400_000)) {
    expect(withoutSignature(url).length).toBeLessThanOrEqual(url.length);
  }
});

test('a damaged Authorization proves nothing unless it has the token', () => {
  const headers = [`Bearer ${SECRET}`, `Basic ${btoa(`me:${SECRET}`)}`];
  expect(headers.map((header) => credentialOf(header, SECRET))).toEqual(['bearer', 'basic']);
  const property = fc.property(damagedText(headers), (header) => {
    const credential = credentialOf(header, SECRET);
    if (credential === 'bearer') expect(header).toMatch(new RegExp(` ${SECRET}$`));
    if (credential === 'basic') expect(Buffer.from(header.slice(6), 'base64').toString()).toContain(SECRET);
  });
  fc.assert(property, SEEDED);
  for (const header of floods(['Bearer @x', 'Basic @x'], 400_000)) {
    expect(credentialOf(header, SECRET)).toBeOneOf(['wrong', 'none']);
  }
});
