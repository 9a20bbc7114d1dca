/** The names and records on a managed disk. docs/format.md describes them, and fixtures/array-v1 pins them. */
import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { stripeMap } from '../../scheduler/striping.js';

export const FORMAT_VERSION = 1;
export const MARKER = 'rondo-disk.json';
export const DRAINING = 'draining';

export const STRIPES = 'stripes';
export const INCOMING = 'incoming';
export const TRASH = 'trash';
export const REMOVED = 'removed';
export const CACHE = 'cache';
export const FOLDERS = [STRIPES, INCOMING, TRASH, REMOVED, CACHE];

export const DATA = 'data';
export const CHECKSUMS = 'checksums';
export const TIMELINE = 'timeline';
export const MANIFEST = 'manifest.json';

/** No marker or manifest is longer. */
export const RECORD_BYTES_MAX = 65536;

/** Nothing with another name is ever read or deleted, so a user's own `trash` folder is safe. */
export const STRIPE_NAME = /^[0-9a-f]{32}\.[0-9a-f]{16}\.\d+$/;
export const TOMBSTONE_NAME = /^([0-9a-f]{32}|[0-9a-f]{16})$/;

const id = z.string().regex(/^[0-9a-f]{16}$/);
const hash = z.string().regex(/^[0-9a-f]{64}$/);
const count = z.int().nonnegative();
const sideFile = z.object({ sizeBytes: count, sha256: hash });

/** The members by which a manifest says which stripe it is. */
export const placeShape = { copy: id, stripe: count, disks: z.array(id) };

const markerSchema = z.object({ format: z.literal(FORMAT_VERSION), id });

const manifestSchema = z.object({
  format: z.literal(FORMAT_VERSION),
  title: z.object({
    path: z.string(),
    kind: z.enum(['added', 'replica']),
    version: z.string(),
    sizeBytes: count,
    modifiedMs: z.number(),
    streamed: z.boolean(),
    sha256: hash,
    meanBytesPerSecond: z.number(),
    storedMs: z.number(),
  }),
  ...placeShape,
  checksums: sideFile,
  timeline: sideFile.optional(),
});

export type Manifest = z.infer<typeof manifestSchema>;
export type SideFile = z.infer<typeof sideFile>;

export function sha256(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

/** For a disk or a copy. */
export function newId(): string {
  return randomBytes(8).toString('hex');
}

export function titleKey({ kind, path, version }: Record<'kind' | 'path' | 'version', string>): string {
  return sha256(JSON.stringify([kind, path, version])).slice(0, 32);
}

/** The name alone says what a tombstone covers, even where the manifest is lost. */
export function stripeName(key: string, copyId: string, stripe: number): string {
  return `${key}.${copyId}.${stripe}`;
}

export function partsOf(name: string): { key: string; copyId: string } {
  return { key: name.slice(0, 32), copyId: name.slice(33, 49) };
}

export function nameOf({ title, copy, stripe }: Manifest): string {
  return stripeName(titleKey(title), copy, stripe);
}

export function dataBytesOf({ title, stripe, disks }: Manifest): number {
  return stripeMap(stripe, disks.length).toStripe(title.sizeBytes);
}

/** JSON whose last member, `check`, is the SHA-256 of the compact JSON of the rest. */
export function seal(record: object): Uint8Array {
  const sealed = { ...record, check: sha256(JSON.stringify(record)) };
  return new TextEncoder().encode(`${JSON.stringify(sealed, undefined, 2)}\n`);
}

export function unseal(bytes: Uint8Array): { record: Record<string, unknown>; intact: boolean } {
  try {
    const { check, ...record } = JSON.parse(new TextDecoder().decode(bytes)) as Record<string, unknown>;
    return { record, intact: check === sha256(JSON.stringify(record)) };
  } catch {
    return { record: {}, intact: false };
  }
}

export function encodeMarker(diskId: string): Uint8Array {
  return seal({ format: FORMAT_VERSION, id: diskId });
}

export type MarkerReading = { kind: 'good'; id: string } | { kind: 'later'; format: number } | { kind: 'corrupt' };

export function decodeMarker(bytes: Uint8Array): MarkerReading {
  const { record, intact } = unseal(bytes);
  // A later version may check itself in another way.
  if (typeof record.format === 'number' && record.format > FORMAT_VERSION)
    return { kind: 'later', format: record.format };
  const marker = markerSchema.safeParse(record).data;
  return intact && marker ? { kind: 'good', id: marker.id } : { kind: 'corrupt' };
}

export function laterFormat(folder: string, format: number): string {
  return `${folder} has format ${format}, and this Rondo knows only format ${FORMAT_VERSION}; upgrade Rondo`;
}

/** Undefined unless it is intact, and is that of the stripe folder with this name. */
export function decodeManifest(bytes: Uint8Array | undefined, name: string): Manifest | undefined {
  if (!bytes) return undefined;
  const { record, intact } = unseal(bytes);
  const manifest = intact ? manifestSchema.safeParse(record).data : undefined;
  return manifest && manifest.stripe < manifest.disks.length && nameOf(manifest) === name ? manifest : undefined;
}
