import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DeclaredLayers } from '../../../src/cache/layers/declared.js';
import { HlsLayers } from '../../../src/cache/layers/hls-layers.js';
import { FILES_MAX, PLAYLIST_BYTES_MAX, PlaylistError, readPlaylist } from '../../../src/cache/layers/playlist.js';
import { checkConfig } from '../../../src/daemon/config-file.js';

const MASTER = `#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="rich",NAME="a, URI=b",URI="sound/rich.m3u8"
#EXT-X-STREAM-INF:AVERAGE-BANDWIDTH=1,BANDWIDTH=3000000,CODECS="avc1.64001f,mp4a.40.2",AUDIO="rich"
high/list.m3u8?v=1
#EXT-X-STREAM-INF:BANDWIDTH=64000,CODECS="mp4a.40.2"
sound/plain.m3u8
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=5,URI="frames.m3u8"
#EXT-X-STREAM-INF:CODECS="avc1.42001e,mp4a.40.2",BANDWIDTH=800000

../Vidéo basse/list.m3u8
`;
const media = (...lines) => ['#EXTM3U', ...lines, '#EXT-X-ENDLIST'].join('\n');
const variant = (bandwidth, uri) => `#EXT-X-STREAM-INF:BANDWIDTH=${bandwidth}\n${uri}`;
const read = (text) => readPlaylist(Buffer.from(text));

describe('the reader', () => {
  it('orders renditions by bandwidth, however the file was saved', () => {
    const wide = Buffer.from(`\uFEFF${MASTER}`, 'utf16le');
    const ends = ['\r\n', '\r', ' \t\n\n'].map((end) => MASTER.replaceAll('\n', end));
    for (const form of [MASTER, `\uFEFF${MASTER}`, `\n${MASTER.trim()}`, ...ends, wide, Buffer.from(wide).swap16()]) {
      expect(read(form)).toEqual({
        kind: 'master',
        renditions: [
          { uri: '../Vidéo basse/list.m3u8', companions: ['sound/plain.m3u8'] },
          { uri: 'high/list.m3u8?v=1', companions: ['sound/rich.m3u8'] },
        ],
      });
    }
  });

  it('takes byte ranges for one file, and a playlist with no end for a live one', () => {
    const ranges = [
      '#EXT-X-MAP:URI="a.mp4",BYTERANGE="9@0"',
      '#EXT-X-BYTERANGE:5@9',
      'a.mp4',
      '#EXT-X-BYTERANGE:5',
      'a.mp4',
    ];
    expect(read(media(...ranges))).toEqual({ kind: 'media', files: ['a.mp4'], headers: ['a.mp4'] });
    expect(read('#EXTM3U\n#EXTINF:2,\n7.ts')).toEqual({ kind: 'live' });
  });

  const many = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
  it.each([
    ['it does not begin with #EXTM3U', '<html>'],
    ['line 2: #EXT-X-STREAM-INF needs a number for BANDWIDTH', media(variant('fast', 'a'))],
    ['its last #EXT-X-STREAM-INF has no URI', media(variant(1, ''))],
    ['line 2: it has more than 8192 characters', media('a'.repeat(9000))],
    ['it lists more than 20000 files', media(many(FILES_MAX + 1, String))],
    ['it has more than 32 renditions', media(many(33, (index) => variant(index, index)))],
    ['it lists more than 256 playlists', media(many(257, () => variant(1, 'a')))],
    ['it has more than 4194304 bytes', Buffer.alloc(PLAYLIST_BYTES_MAX + 1)],
  ])('says when %s', (message, text) => {
    expect(() => read(text)).toThrow(message);
  });

  it('refuses a damaged playlist, or places its files in layers that exist', () => {
    const lines = [
      ...MASTER.split('\n'),
      variant(7, 'main.m3u8'),
      '#EXT-X-ENDLIST',
      '#EXT-X-MAP:URI="//["',
      '/media/%',
      'a.ts',
    ];
    const line = fc.oneof(
      { weight: 9, arbitrary: fc.constantFrom(...lines) },
      { weight: 1, arbitrary: fc.string({ unit: 'binary' }) },
    );
    const damaged = fc
      .tuple(
        fc.constantFrom(MASTER, media('0.ts', '1.ts')),
        fc.array(line, { maxLength: 4 }),
        fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }),
      )
      .map(([start, more, changes]) => {
        const bytes = Buffer.from([start, ...more].join('\n'));
        for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
        return bytes;
      });
    const key = fc.constantFrom('s/main.m3u8', 's/high/list.m3u8?v=1', 's/sound/rich.m3u8');
    const counts = { refused: 0, placed: 0 };
    const holds = (playlists) => {
      const layers = new HlsLayers(12);
      for (const [version, [name, bytes]] of playlists.entries()) {
        let playlist;
        try {
          playlist = readPlaylist(bytes);
        } catch (error) {
          expect(error).toBeInstanceOf(PlaylistError);
          counts.refused++;
        }
        for (const member of layers.learn(name, String(version), playlist, 'keep')) {
          const { number, layers: count } = layers.membershipOf(member);
          expect(number >= 1 && number <= count && count <= 32).toBe(true);
          counts.placed++;
        }
      }
    };
    fc.assert(fc.property(fc.array(fc.tuple(key, damaged), { maxLength: 5 }), holds), { seed: 8, numRuns: 300 });
    expect(Math.min(counts.refused, counts.placed)).toBeGreaterThan(50);
  });
});

describe('HLS layers', () => {
  const LOW = 'Vid%C3%A9o%20basse/list.m3u8';
  const placeIn = (layers) => (key) => {
    const { number, role, files } = layers.membershipOf(key) ?? {};
    return number && `${number} ${role}${role === 'support' ? '' : ` of ${files}`}`;
  };

  it('resolves each URI as a player would', () => {
    const layers = new HlsLayers();
    const learn = (key, text) => layers.learn(key, '1', read(text), 'keep');
    learn('s/main.m3u8', MASTER);
    learn(
      's/high/list.m3u8?v=1',
      media('#EXT-X-MAP:URI="init.mp4"', '0.m4s', '/media/s/high/1.m4s?viewer=7', '/ads/2.m4s'),
    );
    learn('s/sound/rich.m3u8', media('0.aac'));
    learn(LOW, media('all.ts', 'all.ts'));
    const keys = ['s/main.m3u8', 's/high/list.m3u8?v=1', 's/high/init.mp4', 's/high/0.m4s', 's/high/1.m4s'];
    expect([...keys, 's/sound/0.aac', 'Vid%C3%A9o%20basse/all.ts', 's/frames.m3u8'].map(placeIn(layers))).toEqual([
      ...['1 support', '1 support', '2 support', '2 opener of 2', '2 media of 2', '2 support', '1 opener of 1'],
      undefined,
    ]);
  });

  it('reads a playlist again when it has changed, or a master has listed it since, or it was forgotten', () => {
    const layers = new HlsLayers(9);
    layers.learn(LOW, '1', read(media('0.ts')), 'keep');
    expect([layers.knows(LOW, '1'), layers.knows(LOW, '2')]).toEqual([true, false]);
    layers.learn('s/main.m3u8', '1', read(MASTER), 'keep');
    expect([layers.knows(LOW, '1'), layers.knows('s/main.m3u8', '1')]).toEqual([false, true]);
    layers.learn(LOW, '1', read(media('0.ts', '1.ts', '2.ts')), 'keep');
    expect([layers.knows('s/main.m3u8', '1'), layers.membershipOf('s/main.m3u8')]).toEqual([false, undefined]);
  });
});

describe('declared layers', () => {
  it('prefer a whole path, and then the pattern that says most', () => {
    const layers = new DeclaredLayers([
      ['*.mp4', '*-hd.mp4'],
      ['/x-hd.mp4', 'y.mp4'],
    ]);
    const found = ['a/$&.mp4', 'a/$&-hd.mp4', 'x-hd.mp4', 'y.mp4', '.mp4'].map((path) => layers.membershipOf(path, ''));
    expect(found.map((each) => each && `${each.stack} ${each.number}`)).toEqual([
      ...['a/$&.mp4 1', 'a/$&.mp4 2', 'x-hd.mp4 1', 'x-hd.mp4 2'],
      undefined,
    ]);
  });

  it.each([
    [['a'], 'needs two files or more'],
    [['*a', 'b'], 'give each path one *'],
    [['a', '/a'], '"a" is listed twice'],
    [['a', 'http://origin.example/b'], 'expected a path under origin.url'],
    ['a', 'expected a list of paths'],
  ])('refuse %j', (files, message) => {
    expect(() => checkConfig({ library: [{ path: '/a' }], cache: { layers: [{ files }] } })).toThrow(message);
  });
});
