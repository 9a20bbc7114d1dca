import { MEDIA_PREFIX, takeTicket, type Ticket } from '../access/signatures.js';
import { escapeBytes, splitTarget } from '../cache/origin/keys.js';
import { RtspError } from './replies.js';

const TRACK = /\/trackID=(\d{1,2})$/i;
const FRAMES = /^frames=(key|all)$/;

/** What a request's URL names. */
export interface Target {
  /** The scheme and the host, as the client knows them. */
  readonly server: string;
  /** From /media/ on, as it was sent, with no track. */
  readonly location: string;
  readonly query: string;
  /** What follows /media/ and any ticket: as it was sent, and decoded. */
  readonly rawPath: string;
  readonly path: string;
  /** Without what only this protocol reads. */
  readonly originQuery: string;
  readonly ticket: Ticket | undefined;
  readonly track: number | undefined;
  readonly keyFramesOnly: boolean;
}

/** `ownServer` stands in where the URL has no host. */
export function parseTarget(url: string, ownServer: string): Target {
  const [, server = ownServer, rest = ''] = /^(rtsp[a-z]?:\/\/[^/?]*)?(.*)$/is.exec(escapeBytes(url))!;
  let track: number | undefined;
  // Players add a slash and the track to the whole URL, even after its query.
  const [location = '', query = ''] = splitTarget(rest).map((part) => {
    const bare = part.replace(/\/$/, '');
    const found = TRACK.exec(bare);
    if (found) track = Number(found[1]);
    return bare.slice(0, found?.index).replace(/\/$/, '');
  });
  if (!location.startsWith(MEDIA_PREFIX)) throw new RtspError(404, `titles are under ${MEDIA_PREFIX}`);
  const { rawPath, ticket } = takeTicket(location.slice(MEDIA_PREFIX.length), new URLSearchParams(query));
  const parameters = query.split('&');
  return {
    ...{ location, query, rawPath, ticket, track },
    server: server.replace(/\/\/.*@/, '//'),
    path: decode(rawPath),
    originQuery: parameters.filter((each) => !FRAMES.test(each)).join('&'),
    keyFramesOnly: parameters.includes('frames=key'),
  };
}

/** The URL of the title, or of one of its tracks. */
export function urlOf({ server, location, query }: Target, track?: number): string {
  // These two would end the URL in an RTP-Info header.
  const path = location.replace(/[,;]/g, encodeURIComponent);
  return `${server}${path}${track === undefined ? '' : `/trackID=${track}`}${query && `?${query}`}`;
}

function decode(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    throw new RtspError(400, 'the path is not percent-encoded UTF-8; write % as %25');
  }
}
