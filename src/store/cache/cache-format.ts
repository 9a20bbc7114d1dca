/** The records of a cached file. docs/format.md describes them, and fixtures/array-v1 pins them. */
import { z } from 'zod';
import { CHECKSUM_BLOCK_BYTES, CHECKSUM_BYTES, crc32 } from '../../disk/checksums.js';
import type { Survey } from '../../media/survey.js';
import { FORMAT_VERSION, placeShape, RECORD_BYTES_MAX, seal, stripeName, titleKey, unseal } from '../array/format.js';
import { decodeSurvey, encodeSurvey } from '../survey-codec.js';
import type { CachedFacts, CachedNotes } from './cached-file.js';

/** A manifest or a timeline is written under this name, and then renamed. */
export const REPLACEMENT = 'replacement';
export const INDEX = 'index';

const NOTES_BYTES_MAX = 16384;

const factsSchema = z.object({
  key: z.string(),
  version: z.string(),
  sizeBytes: z.int().nonnegative(),
  segmentBytes: z.int().positive().multipleOf(CHECKSUM_BLOCK_BYTES),
});

const manifestSchema = z.object({
  format: z.literal(FORMAT_VERSION),
  object: factsSchema,
  ...placeShape,
  notes: z.record(z.string(), z.unknown()).optional(),
});

/** What the stripes of one cached file have in common. */
export interface Identity {
  readonly object: CachedFacts;
  readonly copy: string;
  readonly disks: readonly string[];
}

export function folderName({ object, copy }: Identity, stripe: number): string {
  return stripeName(titleKey({ kind: 'cached', path: object.key, version: object.version }), copy, stripe);
}

/** Only the facts, of something that may have more. */
export function checkedFacts(facts: CachedFacts): CachedFacts {
  const checked = factsSchema.safeParse(facts).data;
  if (checked) return checked;
  throw new RangeError(`${facts.sizeBytes} bytes cannot be cached in segments of ${facts.segmentBytes}`);
}

export function checkSegments(
  { key, sizeBytes, segmentBytes }: CachedFacts,
  first: number,
  segments: readonly Uint8Array[],
): void {
  segments.forEach(({ length }, index) => {
    const segment = first + index;
    const isWhole = length > 0 && length === Math.min(segmentBytes, sizeBytes - segment * segmentBytes);
    if (!Number.isInteger(segment) || segment < 0 || !isWhole)
      throw new RangeError(`${key} has no segment ${segment} of ${length} bytes`);
  });
}

/** Only stripe 0 has the notes. */
export function encodeCachedManifest(
  { object, copy, disks }: Identity,
  stripe: number,
  notes: CachedNotes,
): Uint8Array {
  const bytes = seal({ format: FORMAT_VERSION, object, copy, stripe, disks, ...(stripe === 0 && { notes }) });
  if (bytes.length <= RECORD_BYTES_MAX && Buffer.byteLength(JSON.stringify(notes)) <= NOTES_BYTES_MAX) return bytes;
  throw new RangeError(`the key or the notes of ${object.key.slice(0, 60)} are too long to be cached`);
}

/** Undefined unless it is intact, and is that of the folder with this name on this disk. */
export function decodeCachedManifest(bytes: Uint8Array | undefined, name: string, diskId: string) {
  const { record, intact } = unseal(bytes ?? new Uint8Array());
  const manifest = intact ? manifestSchema.safeParse(record).data : undefined;
  if (manifest?.disks[manifest.stripe] !== diskId || folderName(manifest, manifest.stripe) !== name) return undefined;
  const { object, copy, disks, stripe, notes = {} } = manifest;
  return { identity: { object, copy, disks }, stripe, notes };
}

export function encodeTimeline(survey: Survey, version: string): Uint8Array {
  const body = encodeSurvey({ survey, version, basis: '' });
  const bytes = Buffer.concat([body], body.length + CHECKSUM_BYTES);
  bytes.writeUInt32LE(crc32(body), body.length);
  return bytes;
}

export function decodeTimeline(bytes: Uint8Array): Survey | undefined {
  const body = bytes.subarray(0, -CHECKSUM_BYTES);
  const isIntact = body.length > 0 && Buffer.from(bytes.subarray(body.length)).readUInt32LE() === crc32(body);
  return isIntact ? decodeSurvey(body).survey : undefined;
}
