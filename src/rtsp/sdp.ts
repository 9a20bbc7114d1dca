import { isIP } from 'node:net';
import { printable } from '../base/text.js';
import type { Track } from '../media/frames/programme.js';
import { formatNpt } from './headers.js';
import { formatOf } from './payloads.js';
import { urlOf, type Target } from './target.js';

/** RFC 4566, and appendix C of RFC 2326. */
export function describe(target: Target, tracks: readonly Track[], durationMs: number, ownAddress: string): string {
  const [family, anywhere] = isIP(ownAddress) === 6 ? ['IP6', '::'] : ['IP4', '0.0.0.0'];
  const lines = [
    'v=0',
    `o=- 0 0 IN ${family} ${ownAddress}`,
    `s=${printable(target.path)}`,
    `c=IN ${family} ${anywhere}`,
    't=0 0',
    `a=control:${urlOf(target)}`,
    `a=range:npt=0-${formatNpt(Math.ceil(durationMs))}`,
    ...tracks
      .map(formatOf)
      .flatMap(({ media, type, encoding, parameters }, track) => [
        `m=${media} 0 RTP/AVP ${type}`,
        `a=rtpmap:${type} ${encoding}`,
        ...(parameters ? [`a=fmtp:${type} ${parameters}`] : []),
        `a=control:${urlOf(target, track)}`,
      ]),
  ];
  return `${lines.join('\r\n')}\r\n`;
}
