/** Reads as much of an HLS playlist (RFC 8216) as tells which files make up which rendition. */

export const PLAYLIST_BYTES_MAX = 4 << 20;
export const LAYERS_MAX = 32;
/** A rendition's segments: eleven hours at two seconds each. */
export const FILES_MAX = 20_000;
const ALTERNATIVES_MAX = 256;
const LINE_LENGTH_MAX = 8192;

const SOUND_CODEC = /^(mp4a|[ae]c-[34]|opus|flac|alac|mp3|dts|mh[am]1)/i;

export interface Rendition {
  readonly uri: string;
  /** The playlists of the sound and subtitles that go with it. */
  readonly companions: readonly string[];
}

export type Playlist =
  /** The lowest bandwidth comes first. */
  | { readonly kind: 'master'; readonly renditions: readonly Rendition[] }
  /** Each URI is listed once, so byte ranges of one file give one. `headers` are the initialization sections. */
  | { readonly kind: 'media'; readonly files: readonly string[]; readonly headers: readonly string[] }
  | { readonly kind: 'live' };

export class PlaylistError extends Error {}

type Attributes = ReadonlyMap<string, string>;

interface Variant {
  readonly uri: string;
  readonly bandwidth: number;
  readonly attributes: Attributes;
}

/** Throws a PlaylistError, and nothing else. */
export function readPlaylist(bytes: Uint8Array): Playlist {
  if (bytes.length > PLAYLIST_BYTES_MAX) throw new PlaylistError(`it has more than ${PLAYLIST_BYTES_MAX} bytes`);
  const lines = new TextDecoder(encodingOf(bytes)).decode(bytes).split(/\r\n?|\n/);
  if (
    !lines
      .find((line) => line.trim() !== '')
      ?.trim()
      .startsWith('#EXTM3U')
  ) {
    throw new PlaylistError('it does not begin with #EXTM3U');
  }
  const variants: Variant[] = [];
  const alternatives: Attributes[] = [];
  const [files, headers] = [new Set<string>(), new Set<string>()];
  let pending: Omit<Variant, 'uri'> | undefined;
  let hasEnd = false;
  for (const [index, untrimmed] of lines.entries()) {
    const fault = (what: string) => new PlaylistError(`line ${index + 1}: ${what}`);
    if (untrimmed.length > LINE_LENGTH_MAX) throw fault(`it has more than ${LINE_LENGTH_MAX} characters`);
    const line = untrimmed.trim();
    if (line === '') continue;
    if (line.startsWith('#EXT-X-STREAM-INF:')) {
      if (pending) throw fault('the #EXT-X-STREAM-INF before this one has no URI');
      const attributes = attributesOf(line);
      const bandwidth = attributes.get('BANDWIDTH') ?? '';
      if (!/^\d{1,15}(\.\d+)?$/.test(bandwidth)) throw fault('#EXT-X-STREAM-INF needs a number for BANDWIDTH');
      pending = { bandwidth: Number(bandwidth), attributes };
    } else if (line.startsWith('#EXT-X-MEDIA:')) {
      alternatives.push(attributesOf(line));
    } else if (line.startsWith('#EXT-X-MAP:')) {
      const uri = attributesOf(line).get('URI');
      if (!uri) throw fault('#EXT-X-MAP has no URI');
      headers.add(uri);
    } else if (line.startsWith('#')) {
      hasEnd ||= /^#EXT-X-(ENDLIST|PLAYLIST-TYPE: ?VOD)$/.test(line);
    } else if (pending) {
      variants.push({ ...pending, uri: line });
      pending = undefined;
    } else {
      files.add(line);
    }
    if (files.size + headers.size > FILES_MAX) throw fault(`it lists more than ${FILES_MAX} files`);
    if (variants.length + alternatives.length > ALTERNATIVES_MAX) {
      throw fault(`it lists more than ${ALTERNATIVES_MAX} playlists`);
    }
  }
  if (pending) throw new PlaylistError('its last #EXT-X-STREAM-INF has no URI');
  if (variants.length > 0) return { kind: 'master', renditions: renditionsOf(variants, alternatives) };
  return hasEnd ? { kind: 'media', files: [...files], headers: [...headers] } : { kind: 'live' };
}

/** The standard allows only UTF-8, with no mark. Editors write the others. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}

function attributesOf(line: string): Attributes {
  const attributes = new Map<string, string>();
  const list = line.slice(line.indexOf(':') + 1);
  for (const [, name, quoted, bare] of list.matchAll(/(?:^|,)\s*([\w-]+)=(?:"([^"]*)"|([^,]*))/g)) {
    attributes.set(name!, quoted ?? bare!.trim());
  }
  return attributes;
}

/** Beside renditions with a picture, one of sound alone is no base layer, so it goes with the lowest of those. */
function renditionsOf(variants: readonly Variant[], alternatives: readonly Attributes[]): Rendition[] {
  const isSound = ({ attributes }: Variant) =>
    (attributes.get('CODECS') ?? '').split(',').every((codec) => SOUND_CODEC.test(codec.trim()));
  const sounds = variants.every(isSound) ? [] : variants.filter(isSound);
  const companions = new Map<string, Set<string>>();
  for (const variant of variants.toSorted((a, b) => a.bandwidth - b.bandwidth)) {
    if (sounds.includes(variant)) continue;
    const own = companions.get(variant.uri) ?? new Set(companions.size === 0 ? sounds.map(({ uri }) => uri) : []);
    companions.set(variant.uri, own);
    for (const alternative of alternatives) {
      const [uri, type = '', group] = ['URI', 'TYPE', 'GROUP-ID'].map((name) => alternative.get(name));
      if (uri && group !== undefined && variant.attributes.get(type) === group) own.add(uri);
    }
  }
  if (companions.size > LAYERS_MAX) throw new PlaylistError(`it has more than ${LAYERS_MAX} renditions`);
  return [...companions].map(([uri, own]) => ({ uri, companions: [...own] }));
}
