import { expect, test } from 'vitest';
import { fileTypeOf } from '../../src/media/file-types.js';

test.for([
  ['films/A Film.MP4', 'video/mp4', 'title'],
  ['a.b.mkv', 'video/x-matroska', 'title'],
  ['recording.ts', 'video/mp2t', 'title'],
  ['song.Opus', 'audio/ogg', 'title'],
  ['master.m3u8', 'application/vnd.apple.mpegurl', 'playlist'],
  ['manifest.mpd', 'application/dash+xml', 'playlist'],
  ['chunk-1.m4s', 'video/iso.segment', 'segment'],
  ['album.m3u', 'audio/x-mpegurl', 'other'],
  ['english.vtt', 'text/vtt; charset=utf-8', 'other'],
  ['poster.JPG', 'image/jpeg', 'other'],
])('%s is %s', ([name, contentType, role]) => {
  expect(fileTypeOf(name)).toEqual({ contentType, role });
});

test.for(['mp4', 'film.mp4/notes', 'film.', 'a.constructor', 'page.html', 'logo.svg'])('%s is plain bytes', (name) => {
  expect(fileTypeOf(name)).toEqual({ contentType: 'application/octet-stream', role: 'other' });
});
