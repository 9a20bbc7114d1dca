import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseHttpDate } from '../../src/base/http-date.js';
import { readItinerary } from '../../src/cluster/itinerary.js';
import { readCall, writeCall } from '../../src/cluster/peers/call.js';
import { Clients } from '../../src/http/clients.js';
import { failedCondition, rangeApplies } from '../../src/http/conditions.js';
import { firstByteOf, parseRange } from '../../src/http/ranges.js';
import { damagedText, damagedValue, floods, runs } from '../support/fuzz.js';

const DATES = ['Sun, 06 Nov 1994 08:49:37 GMT', 'Sunday, 06-Nov-94 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994'];
const VERSION = { etag: '"abc"', modifiedMs: Date.parse(DATES[0]) };
const SEEDED = { seed: 1, numRuns: runs(1000) };
const clients = new Clients(['127.0.0.1', '10.0.0.0/8']);
const identify = (headers) =>
  clients.identify({ headers, socket: { remoteAddress: '127.0.0.1' } } as never, new URLSearchParams());

test('a damaged date is none, or one that its own text states', () => {
  const property = fc.property(damagedText(DATES), (text) => {
    const ms = parseHttpDate(text);
    if (ms !== undefined) expect(text).toContain(new Date(ms).toISOString().slice(11, 19));
  });
  fc.assert(property, SEEDED);
});

test('a damaged condition never passes for one that names this version', () => {
  const property = fc.property(damagedText(['"abc"', 'W/"abc"', '"x", "abc"', '*', ...DATES]), (text) => {
    const namesIt = text.includes('"abc"') || text.includes('*');
    if (failedCondition({ 'if-none-match': text }, VERSION) === 304) expect(namesIt).toBe(true);
    if (failedCondition({ 'if-match': text }, VERSION) !== 412) expect(namesIt).toBe(true);
    if (rangeApplies({ 'if-range': text }, VERSION)) expect(text).toMatch(/^"abc"$|6.Nov.*08:49:37|Nov +0?6 08:49:37/);
    if (parseHttpDate(text) !== undefined) return;
    expect(failedCondition({ 'if-modified-since': text, 'if-unmodified-since': text }, VERSION)).toBeUndefined();
  });
  fc.assert(property, SEEDED);
});

test('whatever a client says of itself, it has an address and a short name', () => {
  const hops = damagedText(['192.0.2.1, 10.0.0.2:80', '[2001:db8::1]:443,10.1.1.1']);
  const property = fc.property(hops, damagedText([`a=b; rondo_viewer=${'x'.repeat(255)}`]), (forwarded, cookie) => {
    const { address, id = '' } = identify({ 'x-forwarded-for': forwarded, cookie });
    expect(address).toMatch(/^[\da-f.:]+(%.+)?$/i);
    expect(id).toMatch(/^[\w-]{0,256}$/);
  });
  fc.assert(property, SEEDED);
});

test("a host's call is understood as it was meant, or declined with a reason", () => {
  const call = { verb: 'cache', target: '/a', level: 'home', trail: ['b'], isListed: false } as const;
  const sealed = damagedValue(call).map((value) => writeCall('b', value, 'key'));
  const property = fc.property(damagedText([writeCall('b', call as never, 'key')]), sealed, (damaged, odd) => {
    expect(readCall(damaged, 'key')).toBeOneOf([expect.stringContaining('call'), expect.objectContaining({ call })]);
    const typed = { call: expect.objectContaining({ target: expect.any(String), trail: expect.any(Array) }) };
    expect(readCall(odd, 'key')).toBeOneOf([expect.stringContaining('not understood'), expect.objectContaining(typed)]);
  });
  fc.assert(property, { seed: 1, numRuns: runs(200) });
});

test('very long headers hold up none of their parsers', () => {
  for (const text of floods(['@x', 'bytes=1-@x'], 400_000)) {
    expect(parseRange(text, 1000)).toBeOneOf([undefined, 'unsatisfiable']);
    expect(firstByteOf(text)).toBeLessThanOrEqual(1);
    expect(failedCondition({ 'if-none-match': text, 'if-unmodified-since': text }, VERSION)).toBeUndefined();
    expect(identify({ 'x-forwarded-for': text, cookie: text })).toMatchObject({ address: '127.0.0.1', id: undefined });
    expect(readItinerary(text).visited).toEqual([]);
  }
});
