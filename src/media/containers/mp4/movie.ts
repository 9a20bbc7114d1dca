// Reads the parts of a movie box that bear on time and place, and steps over the rest, such as cover art.

import { DamageError, type MediaFile } from '../../media-file.js';
import { boxIn, childrenOf, word, wordBytes, type Box } from './boxes.js';

/** The sample tables of a day of video and sound take about 40 MiB. */
const TABLE_BYTES_MAX = 64 << 20;
const BOXES_MAX = 10_000;
const TRACKS_MAX = 32;

const PARENTS = new Set(['edts', 'mdia', 'minf', 'stbl']);
const HEADERS = new Set(['mvhd', 'mvex', 'tkhd', 'elst', 'mdhd', 'hdlr']);
const TABLES = new Set(['stts', 'stss', 'stsc', 'stsz', 'stz2', 'stco', 'co64']);

/** The bodies of boxes, by type. */
type Parts = Map<string, Buffer>;

export interface SampleDefaults {
  readonly ticks: number;
  readonly sizeBytes: number;
  readonly flags: number;
}

/** A video or audio track. */
export interface Track {
  readonly id: number;
  readonly isVideo: boolean;
  readonly tickMs: number;
  readonly parts: ReadonlyMap<string, Buffer>;
  /** For samples in fragments. */
  readonly defaults: SampleDefaults;
}

export interface Movie {
  readonly tickMs: number;
  readonly tracks: readonly Track[];
  readonly isFragmented: boolean;
  /** The duration with all fragments, if it is stated. */
  readonly fragmentedMs: number | undefined;
}

/** `alsoKept` names further boxes of the sample table to keep. */
export async function readMovie(file: MediaFile, moov: Box, alsoKept: readonly string[] = []): Promise<Movie> {
  const walk = new MovieWalk(file, Math.min(moov.end, file.sizeBytes), new Set([...TABLES, ...alsoKept]));
  const parts: Parts = new Map();
  await walk.collect(moov, parts, 0);

  const tickMs = tickMsOf(parts.get('mvhd'));
  const extensions = childrenOf(parts.get('mvex') ?? Buffer.alloc(0));
  const tracks: Track[] = [];
  for (const trackParts of walk.tracks) {
    const id = fieldAfterDates(trackParts.get('tkhd'));
    const trex = extensions.find(({ type, body }) => type === 'trex' && body.readUInt32BE(4) === id)?.body;
    const field = (at: number) => trex?.readUInt32BE(at) ?? 0;
    const defaults = { ticks: field(12), sizeBytes: field(16), flags: field(20) };
    const isVideo = handlerOf(trackParts) === 'vide';
    const track = { id, isVideo, tickMs: tickMsOf(trackParts.get('mdhd')), parts: trackParts, defaults };
    if (track.tickMs < Infinity) tracks.push(track);
    else file.noteDamage('has a track with no time scale');
  }
  const mehd = extensions.find(({ type }) => type === 'mehd')?.body;
  const statedMs = mehd ? word(mehd, 4) * tickMs : 0;
  const fragmentedMs = statedMs > 0 && statedMs < Infinity ? statedMs : undefined;
  return { tickMs, tracks, isFragmented: parts.has('mvex'), fragmentedMs };
}

class MovieWalk {
  readonly tracks: Parts[] = [];
  private boxes = 0;
  private keptBytes = 0;

  constructor(
    private readonly file: MediaFile,
    private readonly endByte: number,
    private readonly tables: ReadonlySet<string>,
  ) {}

  async collect(parent: Box, parts: Parts, depth: number): Promise<void> {
    const end = Math.min(parent.end, this.endByte);
    for (let offset = parent.bodyStart; offset + 8 <= end;) {
      if (++this.boxes > BOXES_MAX) throw new DamageError(`has more than ${BOXES_MAX} boxes in its index`);
      const box = await boxIn(this.file, offset, this.endByte);
      if (!box || box.end > end) this.file.noteDamage(`has a broken box near byte ${offset}`);
      if (!box) return;
      const fitted = { ...box, end: Math.min(box.end, end) };

      if (box.type === 'trak' && depth === 0 && this.tracks.length < TRACKS_MAX) {
        const track: Parts = new Map();
        await this.collect(fitted, track, 1);
        if (isPlayed(track)) this.tracks.push(track);
      } else if (PARENTS.has(box.type) && depth > 0 && depth <= 3) {
        await this.collect(fitted, parts, depth + 1);
      } else if (!parts.has(box.type) && (HEADERS.has(box.type) || (this.tables.has(box.type) && isPlayed(parts)))) {
        parts.set(box.type, await this.keep(fitted));
      }
      offset = box.end;
    }
  }

  private async keep({ type, bodyStart, end }: Box): Promise<Buffer> {
    this.keptBytes += Math.max(0, end - bodyStart);
    if (this.keptBytes > TABLE_BYTES_MAX) throw new DamageError(`has a ${type} box that is too large to read`);
    return this.file.read(bodyStart, end - bodyStart, this.endByte);
  }
}

function handlerOf(track: Parts): string | undefined {
  return track.get('hdlr')?.toString('latin1', 8, 12);
}

function isPlayed(track: Parts): boolean {
  return handlerOf(track) === 'vide' || handlerOf(track) === 'soun';
}

/** A header's time scale or track number, which follows its two dates. */
function fieldAfterDates(header: Buffer | undefined): number {
  return header?.readUInt32BE(4 + 2 * wordBytes(header)) ?? 0;
}

function tickMsOf(header: Buffer | undefined): number {
  return 1000 / fieldAfterDates(header);
}
