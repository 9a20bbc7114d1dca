import { extname } from 'node:path';
import { SIGNATURE_BYTES, type Container, type Reading } from './containers/container.js';
import { CONTAINERS } from './containers/table.js';
import { probeFile } from './ffprobe.js';
import { POINTS_MAX } from './landmarks.js';
import { BudgetError, DamageError, MediaFile, SMALL_READ_BYTES, SourceError } from './media-file.js';
import type { ByteSource, Survey, SurveyOptions } from './survey.js';
import { Timeline } from './timeline.js';

/** Beyond these, a timeline comes from a lying field, and would get its title refused or starved. */
const DURATION_MS_MAX = 1000 * 3_600_000;
const BYTES_PER_SECOND_MAX = 500e6;
const BYTES_PER_SECOND_MIN = 10;

/** When more of a damaged file than this lies beyond its timeline, that part is media rather than an index. */
const UNTIMED_SHARE_MAX = 0.1;

const ID3_HEADER_BYTES = 10;
const ID3_TAGS_MAX = 4;

/**
 * Finds a file's container by its content, and makes its timeline. Bad content gives the best timeline that can be
 * had, and `damage`. Only the errors of `source` are thrown. `name` serves to notice a file that is not what it claims.
 */
export async function surveyFile(name: string, source: ByteSource, options: SurveyOptions): Promise<Survey> {
  if (source.sizeBytes === 0) return { container: 'unknown', rough: false, improvable: false };
  const file = new MediaFile(source, options.effort);
  let container = 'unknown';
  let reading: Reading;
  try {
    const known = await recognise(file);
    container = known?.name ?? container;
    reading = (await known?.survey(file)) ?? { accuracy: 'foreign' };
    if (reading.accuracy === 'foreign' && options.effort === 'full' && options.ffprobe !== undefined) {
      const probed = await probeFile(file, options.ffprobe);
      if (probed === 'refused') file.noteDamage('holds no video or audio that ffprobe can read');
      else if (probed !== 'failed') {
        container = known?.name ?? probed.container;
        reading = { timeline: probed.timeline, accuracy: 'exact' };
      }
    }
    if (container === 'unknown') noteFalseName(file, name);
  } catch (error) {
    if (error instanceof SourceError) throw error.cause;
    reading = readingAfter(error, file);
  }
  return conclude(file, container, reading, options);
}

async function recognise(file: MediaFile): Promise<Container | undefined> {
  // Taggers put ID3v2 in front of FLAC and other audio as well as MP3.
  for (let tags = 0; tags < ID3_TAGS_MAX; tags++) {
    const header = await file.read(file.startByte, ID3_HEADER_BYTES);
    if (header.length < ID3_HEADER_BYTES || header.toString('latin1', 0, 3) !== 'ID3') break;
    const bodyBytes = header.subarray(6).reduce((size, byte) => size * 128 + (byte & 0x7f), 0);
    const hasFooter = (header[5]! & 0x10) !== 0;
    const end = file.startByte + bodyBytes + ID3_HEADER_BYTES * (hasFooter ? 2 : 1);
    if (end > file.sizeBytes) throw new DamageError('has an ID3 tag that runs past its end');
    file.startByte = end;
  }
  const head = await file.read(file.startByte, SIGNATURE_BYTES, file.startByte + SMALL_READ_BYTES);
  return CONTAINERS.find((container) => container.recognises(head));
}

function noteFalseName(file: MediaFile, name: string): void {
  const extension = extname(name).toLowerCase();
  if (CONTAINERS.some(({ extensions }) => extensions.includes(extension))) {
    file.noteDamage(`does not begin as a ${extension} file should`);
  }
}

function readingAfter(error: unknown, file: MediaFile): Reading {
  if (error instanceof BudgetError && file.effort === 'quick') return { accuracy: 'provisional' };
  // Readers leave the bounds of fixed fields to Buffer, which throws a RangeError.
  file.noteDamage(error instanceof DamageError ? error.message : 'has a malformed header or index');
  return { accuracy: 'rough' };
}

function conclude(file: MediaFile, container: string, reading: Reading, options: SurveyOptions): Survey {
  let { timeline, accuracy } = reading;
  if (accuracy === 'nothing to play' && file.damage === undefined) {
    return { container, rough: false, improvable: false };
  }
  if (timeline && !isPlausible(timeline)) {
    file.noteDamage('states times that do not fit its size');
    timeline = undefined;
  }
  if (!timeline && accuracy === 'exact') file.noteDamage('holds no timestamps that can be read');

  const untimed = timeline && file.sizeBytes - timeline.endByte > UNTIMED_SHARE_MAX * file.sizeBytes;
  if (!timeline || (untimed && file.damage !== undefined)) {
    timeline = timeline && extended(timeline, file.sizeBytes);
    if (accuracy === 'exact') accuracy = 'rough';
  }
  const betterInFull = accuracy === 'provisional' || (accuracy === 'foreign' && options.ffprobe !== undefined);
  return {
    container,
    timeline: timeline ?? Timeline.constant(file.sizeBytes, options.fallbackBytesPerSecond),
    rough: accuracy !== 'exact',
    improvable: betterInFull && options.effort === 'quick',
    ...(file.damage !== undefined && { damage: file.damage }),
  };
}

function isPlausible({ durationMs, meanBytesPerSecond: rate }: Timeline): boolean {
  return durationMs <= DURATION_MS_MAX && rate >= BYTES_PER_SECOND_MIN && rate <= BYTES_PER_SECOND_MAX;
}

/** Carries a timeline on to `endByte` at its mean rate. */
function extended(timeline: Timeline, endByte: number): Timeline | undefined {
  const last = Math.min(timeline.timesMs.length, POINTS_MAX - 1);
  const timesMs = new Float64Array(last + 1);
  const offsets = new Float64Array(last + 1);
  timesMs.set(timeline.timesMs.subarray(0, last));
  offsets.set(timeline.offsets.subarray(0, last));
  timesMs[last] = timeline.durationMs + (1000 * (endByte - timeline.endByte)) / timeline.meanBytesPerSecond;
  offsets[last] = endByte;
  return timesMs[last] <= DURATION_MS_MAX ? new Timeline(timesMs, offsets) : undefined;
}
