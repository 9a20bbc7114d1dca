import { SIGNATURE_BYTES } from '../containers/container.js';
import { matroska } from '../containers/matroska.js';
import { mp4 } from '../containers/mp4.js';
import { mpegTs } from '../containers/mpeg-ts.js';
import { DamageError, MediaFile, SourceError } from '../media-file.js';
import type { ByteSource } from '../survey.js';
import type { Timeline } from '../timeline.js';
import { codecNameOf } from './codecs.js';
import { openMatroska } from './matroska.js';
import { openMp4 } from './mp4.js';
import { openMpegTs } from './mpeg-ts.js';
import { UnsupportedError, type Programme } from './programme.js';

const OPENERS = [
  { container: mp4, open: openMp4 },
  { container: matroska, open: openMatroska },
  { container: mpegTs, open: openMpegTs },
];

/** Reads a title's headers and index. Throws UnsupportedError, DamageError, or the error of the source. */
export async function openProgramme(source: ByteSource, container: string, timeline: Timeline): Promise<Programme> {
  const file = new MediaFile(source, 'full');
  try {
    const head = await file.read(0, SIGNATURE_BYTES);
    const opener = OPENERS.find((each) => each.container.recognises(head));
    if (opener) return await opener.open(file, timeline);
    const name = codecNameOf(container);
    throw new UnsupportedError(name, `has the container ${name}`);
  } catch (error) {
    if (error instanceof SourceError) throw error.cause;
    // Readers leave the bounds of fixed fields to Buffer, which throws a RangeError.
    throw error instanceof RangeError ? new DamageError('has a malformed header or index') : error;
  }
}
