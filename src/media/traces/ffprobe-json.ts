// ffprobe's JSON lists of packets or frames. A film's list is too long for one string, so it is read packet by packet.

import { lineError, quote } from './faults.js';
import { FFPROBE_UNIT } from './ffprobe-layout.js';
import { JsonScanner } from './json-scanner.js';
import { FRAME_SIZE_MAX } from './limits.js';
import type { Reading, TraceOptions } from './trace.js';
import { MIXED_TRACKS_NOTE, Tracks, UNNUMBERED } from './tracks.js';

const LISTS = new Set(['packets', 'frames']);

const WHOLE = String.raw`-?\d+`;
const SECONDS = String.raw`"(-?\d+\.\d+)"`;
const SIDE_DATA = String.raw`\[(?:\s*\{[\w\s":,.-]*\},?)*\s*\]`;
const USUAL_ENTRIES = [
  ['codec_type', String.raw`"(\w+)"`],
  ['stream_index', String.raw`(\d+)`],
  ['pts', WHOLE],
  ['pts_time', SECONDS],
  ['dts', WHOLE],
  ['dts_time', SECONDS],
  ['duration', WHOLE],
  ['duration_time', SECONDS],
  ['size', String.raw`"(\d{1,15})"`],
  ['pos', `"${WHOLE}"`],
  ['flags', String.raw`"\w+"`],
  ['side_data_list', SIDE_DATA],
].map(([key, value]) => String.raw`(?:"${key!}": ?${value!}(?:,\s*|\s*(?=\})))${key === 'size' ? '' : '?'}`);

/** A packet as ffprobe writes it, with its comma. This is several times as fast as parsing, which reads the rest. */
const USUAL_PACKET = new RegExp(String.raw`\{\s*${USUAL_ENTRIES.join('')}\},\s*`, 'y');

const USUAL_PACKET_LENGTH_MAX = 2048;

export function isJson(start: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*[{\]])/.test(start);
}

export async function readFfprobeJson(text: AsyncIterator<string>, options: TraceOptions): Promise<Reading> {
  const scanner = new JsonScanner(text);
  const list = new PacketList(scanner, new Tracks(options.track));
  await scanner.fill();
  if (scanner.accept('[')) await list.read();
  else await readSections(scanner, list);
  await scanner.fill();
  scanner.expectEnd();
  if (list.tracks.ids.length === 0) throw new Error("holds no packets; make the list with ffprobe's -show_packets");
  const { sizes, times, notes } = list.tracks.choose();
  return {
    format: 'ffprobe JSON',
    sizes,
    unit: FFPROBE_UNIT,
    times,
    timeUnit: 's',
    timeSource: 'the times of the packets',
    notes: ['Frame sizes are those of the packets.', ...notes, ...(list.namesTracks ? [] : [MIXED_TRACKS_NOTE])],
  };
}

async function readSections(scanner: JsonScanner, list: PacketList): Promise<void> {
  scanner.expect('{');
  await scanner.fill();
  if (scanner.accept('}')) return;
  do {
    await scanner.fill();
    const key = scanner.value(String);
    await scanner.fill();
    scanner.expect(':');
    await scanner.fill();
    if (LISTS.has(key) && scanner.accept('[')) await list.read();
    else if (key === 'packets_and_frames') throw new Error('lists both packets and frames; leave out -show_frames');
    else scanner.value(() => undefined);
    await scanner.fill();
  } while (scanner.accept(','));
  scanner.expect('}');
}

class PacketList {
  namesTracks = false;

  constructor(
    private readonly scanner: JsonScanner,
    readonly tracks: Tracks,
  ) {}

  /** From after the opening bracket. */
  async read(): Promise<void> {
    const { scanner } = this;
    await scanner.fill();
    if (scanner.accept(']')) return;
    do {
      do await scanner.fill(USUAL_PACKET_LENGTH_MAX);
      while (this.readUsualPackets());
      await scanner.fill();
      scanner.value((packet) => this.addParsed(packet));
      await scanner.fill();
    } while (scanner.accept(','));
    scanner.expect(']');
  }

  /** True if it stopped for want of text. */
  private readUsualPackets(): boolean {
    while (!this.scanner.isLow(USUAL_PACKET_LENGTH_MAX)) {
      const found = this.scanner.match(USUAL_PACKET);
      if (!found) return false;
      this.add(found[1], found[2], Number(found[6]), found[4] ?? found[3], found[5]);
    }
    return true;
  }

  private addParsed(value: unknown): void {
    const packet = (value ?? {}) as Record<string, unknown>;
    const given = packet.size ?? packet.pkt_size;
    const size = numberOf(given);
    if (!(size >= 0 && size <= FRAME_SIZE_MAX)) {
      const fault =
        given === undefined
          ? 'has no "size"'
          : `has the size ${quote(typeof given === 'string' ? given : JSON.stringify(given))}`;
      throw lineError(this.scanner.line, `the packet that begins here ${fault}`);
    }
    const kind = packet.codec_type ?? packet.media_type;
    const time = packet.best_effort_timestamp_time ?? packet.dts_time ?? packet.pts_time ?? packet.pkt_pts_time;
    const duration = packet.duration_time ?? packet.pkt_duration_time;
    this.add(typeof kind === 'string' ? kind : undefined, packet.stream_index, size, time, duration);
  }

  private add(kind: string | undefined, index: unknown, size: number, time: unknown, duration: unknown): void {
    const id = numberOf(index);
    this.namesTracks ||= kind !== undefined || id >= 0;
    this.tracks.add(
      id >= 0 ? id : UNNUMBERED,
      kind ?? '',
      size,
      numberOf(time),
      time === undefined ? numberOf(duration) : NaN,
    );
  }
}

function numberOf(value: unknown): number {
  return typeof value === 'number' || (typeof value === 'string' && value.trim() !== '') ? Number(value) : NaN;
}
