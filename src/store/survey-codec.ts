/**
 * A survey as bytes: the length of a JSON header, the header, and then each point of the timeline as its distance from
 * the one before, in microseconds and in bytes. Numbers are LEB128, so a point takes about 6 bytes instead of 16.
 */
import { messageOf } from '../base/errors.js';
import type { Survey } from '../media/survey.js';
import { Timeline } from '../media/timeline.js';

/** Enough for any safe integer, at 7 bits a byte. */
const NUMBER_BYTES_MAX = 8;

export interface StoredSurvey {
  readonly survey: Survey;
  /** The version of the file that was surveyed. */
  readonly version: string;
  /** The settings that the survey depends on, or '' if it depends on none. */
  readonly basis: string;
}

type Header = Omit<Survey, 'timeline'> & Omit<StoredSurvey, 'survey'> & { points: number };

export function encodeSurvey({ survey, version, basis }: StoredSurvey): Uint8Array {
  const { timeline, ...facts } = survey;
  const points = timeline?.timesMs.length ?? 0;
  const header = Buffer.from(JSON.stringify({ ...facts, version, basis, points } satisfies Header));
  const bytes = Buffer.allocUnsafe(header.length + NUMBER_BYTES_MAX * (1 + 2 * points));
  let at = 0;
  const put = (value: number) => {
    for (; value >= 0x80; value = Math.floor(value / 0x80)) bytes[at++] = 0x80 | (value % 0x80);
    bytes[at++] = value;
  };
  put(header.length);
  at += header.copy(bytes, at);
  let timeUs = 0;
  let offset = 0;
  for (let i = 0; timeline && i < points; i++) {
    const stepUs = i === 0 ? 0 : Math.max(1, Math.round(1000 * timeline.timesMs[i]!) - timeUs);
    const stepBytes = Math.ceil(timeline.offsets[i]!) - offset;
    put(stepUs);
    put(stepBytes);
    timeUs += stepUs;
    offset += stepBytes;
  }
  return new Uint8Array(bytes.subarray(0, at));
}

export function decodeSurvey(bytes: Uint8Array): StoredSurvey {
  try {
    return decode(bytes);
  } catch (error) {
    throw new RangeError(`a stored survey is damaged: ${messageOf(error)}`, { cause: error });
  }
}

function decode(bytes: Uint8Array): StoredSurvey {
  let at = 0;
  const take = () => {
    let value = 0;
    for (let weight = 1; at < bytes.length; weight *= 0x80) {
      const byte = bytes[at++]!;
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw new RangeError('it ends early');
  };
  const headerBytes = take();
  const header = new TextDecoder().decode(bytes.subarray(at, (at += headerBytes)));
  const { version, basis, points, ...facts } = JSON.parse(header) as Header;
  if (points === 0) return { survey: facts, version, basis };
  if (!(2 * points <= bytes.length - at)) throw new RangeError('it has fewer points than it says');
  const timesMs = new Float64Array(points);
  const offsets = new Float64Array(points);
  for (let i = 0, timeUs = 0, offset = 0; i < points; i++) {
    timesMs[i] = (timeUs += take()) / 1000;
    offsets[i] = offset += take();
  }
  return { survey: { ...facts, timeline: new Timeline(timesMs, offsets) }, version, basis };
}
