import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { Runs } from '../../base/runs.js';
import type { Survey } from '../../media/survey.js';
import type { ManagedDisk } from '../../store/array/stored.js';
import type { CachedFacts, CachedFile } from '../../store/cache/cached-file.js';
import { LAYERS_MAX } from '../layers/playlist.js';
import type { Description } from '../origin/description.js';
import type { CacheTitle } from '../space.js';

const membershipSchema = z
  .object({
    stack: z.string(),
    number: z.int().min(1),
    layers: z.int().max(LAYERS_MAX),
    files: z.int().nonnegative(),
    role: z.enum(['opener', 'media', 'support']),
  })
  .refine(({ number, layers }) => number <= layers);

/** These are stored on the disks, so a member may be added but never changed. Times count from the epoch. */
export const notesSchema = z.object({
  path: z.string(),
  contentType: z.string(),
  streamed: z.boolean(),
  bytesPerSecond: z.number().nonnegative(),
  modifiedMs: z.number(),
  etag: z.string().optional(),
  lastModified: z.string().optional(),
  validator: z.string().optional(),
  cacheControl: z.string().optional(),
  mustRevalidate: z.boolean(),
  /** When its age was zero. */
  bornMs: z.number(),
  lifetimeMs: z.number(),
  /** As an HLS playlist gave it. */
  layer: membershipSchema.optional().catch(undefined),
});

export type Notes = z.infer<typeof notesSchema>;

export interface Surveying {
  readonly sinceMs: number;
  readonly result: Promise<Survey>;
}

const NOTHING = new Runs();

/** One version of an object at the origin, whether or not any of it is held. */
export class Entry {
  readonly key: string;
  readonly version: string;
  /** What to ask the origin for. Where queries are ignored, it has the latest viewer's. */
  target: string;
  /** The last that the origin accepted. */
  provenTarget: string | undefined;
  file: CachedFile | undefined;
  /** The disks that its file is on, or will be. */
  home: readonly ManagedDisk[] | undefined;
  survey: Surveying | undefined;
  /** The origin's last answer to a range was that range. */
  takesRanges = true;
  /** It was purged or replaced. Those who are watching go on, and nothing more of it is kept. */
  isRetired = false;
  /** While the origin fails, it is served stale without asking, until then. */
  excusedUntilMs = 0;

  constructor(
    facts: Pick<CachedFacts, 'key' | 'version'>,
    /** What the policy knows. It passes on to a later version of the same size. */
    public title: CacheTitle,
    public notes: Notes,
  ) {
    this.key = this.target = facts.key;
    this.version = facts.version;
  }

  get stored(): Runs {
    return this.file?.stored ?? NOTHING;
  }

  /** What the policy keeps. It may still be on its way to the disks. */
  get held(): Runs {
    return this.isRetired ? NOTHING : this.title.held;
  }

  get isWhole(): boolean {
    const { segments } = this.title;
    return this.held.size === segments && this.stored.size === segments;
  }

  /** Without a validator, two answers cannot be told to be of one version, so all its bytes must come from the first. */
  get canRefetch(): boolean {
    return this.notes.validator !== undefined;
  }

  isFresh(nowMs: number): boolean {
    const { bornMs, lifetimeMs } = this.notes;
    return nowMs < this.excusedUntilMs || (nowMs < bornMs + lifetimeMs && nowMs >= bornMs - lifetimeMs);
  }

  isDescribedBy({ sizeBytes, etag, lastModified }: Description): boolean {
    const { notes } = this;
    if (!this.canRefetch || (sizeBytes ?? this.title.sizeBytes) !== this.title.sizeBytes) return false;
    return etag === notes.etag && (notes.validator === etag || lastModified === notes.lastModified);
  }

  note(changes: Partial<Notes>): void {
    this.notes = { ...this.notes, ...changes };
    this.file?.setNotes(this.notes);
  }
}

/** The same on every host and after every restart, where there is a validator. Fit for an ETag. */
export function versionOf({ validator, etag }: Description, sizeBytes: number): string {
  if (validator === undefined) return randomBytes(12).toString('base64url');
  return createHash('sha256')
    .update(JSON.stringify([validator, etag, sizeBytes]))
    .digest('base64url')
    .slice(0, 16);
}
