import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRange, parseScale, parseTransport } from '../../src/rtsp/headers.js';
import { Parser } from '../../src/rtsp/parser.js';
import { formatReply, RtspError } from '../../src/rtsp/replies.js';
import { parseTarget, urlOf } from '../../src/rtsp/target.js';

const SEEDED = { seed: 2326, numRuns: 500 };
const HEAD_BYTES_MAX = 1024;
const TALK = [
  'OPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n',
  '$\x01\x00\x06\r\n\r\n$$',
  '\r\nset_parameter rtsp://a/media/b RTSP/1.0\ncseq:2\nCONTENT-length: 5\nX: a\n b\nx: c\n\n$body',
  'SETUP rtsp://a/media/b/trackID=0 RTSP/1.0\r\nCSeq: 3\r\nTransport: RTP/AVP;client_port=5000-5001\r\nRange: npt=1-\r\n\r\n',
].join('');

/** The messages, and then the status of the error, if there is one. */
function parse(text, cuts = []) {
  const parser = new Parser(HEAD_BYTES_MAX);
  const results = [];
  const ends = [...cuts.toSorted((a, b) => a - b), text.length];
  try {
    for (const [at, end] of ends.entries()) {
      parser.push(Buffer.from(text.slice(ends[at - 1] ?? 0, end), 'latin1'));
      for (let message; (message = parser.next());) results.push(message);
    }
  } catch (error) {
    if (!(error instanceof RtspError)) throw error;
    results.push(error.status);
  }
  return results;
}

function statusOf(action) {
  try {
    action();
    return 200;
  } catch (error) {
    if (!(error instanceof RtspError)) throw error;
    return error.status;
  }
}

test('requests and packets are told apart, in any letter case and with either line end', () => {
  const [options, packet, parameter, setUp] = parse(TALK);
  expect([options.method, packet, setUp.url]).toEqual(['OPTIONS', { channel: 1 }, 'rtsp://a/media/b/trackID=0']);
  expect(parameter).toMatchObject({ method: 'SET_PARAMETER', body: '$body' });
  expect(Object.fromEntries(parameter.headers)).toEqual({ cseq: '2', 'content-length': '5', x: 'a b, c' });
});

test.for([
  ['a head that never ends', `OPTIONS * RTSP/1.0\r\nX: ${'a'.repeat(HEAD_BYTES_MAX)}`, 413],
  ['too many headers', `OPTIONS * RTSP/1.0\r\n${'a:\r\n'.repeat(65)}\r\n`, 413],
  ['a long body', 'OPTIONS * RTSP/1.0\r\nContent-Length: 4097\r\n\r\n', 413],
  ['a negative length', 'OPTIONS * RTSP/1.0\r\nContent-Length: -1\r\n\r\n', 400],
  ['two lengths', 'OPTIONS * RTSP/1.0\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\n', 400],
  ['a header with no colon', 'OPTIONS * RTSP/1.0\r\nCSeq 1\r\n\r\n', 400],
  ['a control character', 'OPTIONS * RTSP/1.0\r\nCSeq: 1\rX: 2\r\n\r\n', 400],
  ['no request line', 'hello\r\n\r\n', 400],
])('%s is refused', ([, text, status]) => {
  expect(parse(text)).toEqual([status]);
});

test('damaged talk gives messages or a status, the same however it is split', () => {
  const piece = fc.oneof(
    fc.string({ unit: 'binary-ascii' }),
    fc.constantFrom('\r\n', '\n\n', '$', ':', '\xff', '%', '-', '9'.repeat(400)),
  );
  const edits = fc.array(fc.tuple(fc.nat(TALK.length), fc.nat(8), piece), { maxLength: 6 });
  const property = fc.property(edits, fc.array(fc.nat(TALK.length), { maxLength: 40 }), (changes, cuts) => {
    const text = changes.reduce((all, [at, length, added]) => all.slice(0, at) + added + all.slice(at + length), TALK);
    const results = parse(text);
    expect(parse(text, cuts)).toEqual(results);
    for (const { url, headers } of results.filter(({ method }) => method)) {
      statusOf(() => parseTarget(url, 'rtsp://a'));
      statusOf(() => parseTransport(headers.get('transport'), '127.0.0.1'));
      statusOf(() => parseRange(headers.get('range')));
    }
  });
  fc.assert(property, SEEDED);
});

test('no text can add a line to an answer', () => {
  expect(formatReply({ note: 'a\r\nb', headers: { X: 'c\r\nd' } }, '1').split('\r\n')).toHaveLength(7);
});

test.for([
  ['rtsp://h:1/media/a%20b.mp4', undefined, ''],
  ['RTSP://h:1/media/a b.mp4/', undefined, ''],
  ['/media/a%20b.mp4/trackID=1?x=1', 1, 'x=1'],
  ['rtsp://user:word@h:1/media/a%20b.mp4?x=1/trackID=1', 1, 'x=1'],
  ['rtsp://h:1/media/a%20b.mp4/?x=1/', undefined, 'x=1'],
])('%s names its title', ([url, track, query]) => {
  const target = parseTarget(url, 'rtsp://h:1');
  expect(target).toMatchObject({ path: 'a b.mp4', track, query });
  expect(urlOf(target).toLowerCase()).toBe(`rtsp://h:1/media/a%20b.mp4${query && `?${query}`}`);
});

test('ranges and scales', () => {
  expect(['npt=1.5-', 'NPT=0:01:02.5-100', 'npt=now-', 'npt=-3'].map(parseRange)).toEqual([
    { fromMs: 1500 },
    { fromMs: 62_500, toMs: 100_000 },
    {},
    { toMs: 3000 },
  ]);
  expect(['smpte=0:10:00-', 'npt=x-', 'npt=1'].map((text) => statusOf(() => parseRange(text)))).toEqual([
    457, 457, 457,
  ]);
  expect(['1.000', '-8', '0.5', '9999'].map(parseScale)).toEqual([1, -8, 1, 128]);
  expect(['0', 'fast', ''].map((text) => statusOf(() => parseScale(text)))).toEqual([400, 400, 400]);
});

test("UDP goes only to the client's own address, and to no privileged port", () => {
  const transportOf = (text) => parseTransport(text, '127.0.0.1');
  expect(transportOf('RTP/AVP/UDP;unicast;destination=127.0.0.1;client_port=5000')).toEqual({
    kind: 'udp',
    ports: [5000, 5001],
  });
  expect(transportOf('RTP/AVP;multicast,RTP/AVP/TCP;mode="PLAY"')).toEqual({ kind: 'tcp' });
  const refused = [
    'destination=127.0.0.2;client_port=5000',
    'client_port=53-54',
    'client_port=65535',
    'multicast',
    'mode=record',
  ];
  for (const fields of refused)
    expect(
      statusOf(() => transportOf(`RTP/AVP;${fields}`)),
      fields,
    ).toBe(461);
});
