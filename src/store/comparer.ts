import { createHash, subtle } from 'node:crypto';
import { messageOf } from '../base/errors.js';
import { type ByteSource, READ_BYTES_MAX } from '../media/survey.js';
import { Backlog, type Predecessor } from './backlog.js';
import type { Opener } from './opener.js';
import type { Records } from './records.js';
import type { Settling } from './settling.js';
import type { FileEntry } from './tree.js';
import type { Warnings } from './warnings.js';

/** Stored hashes depend on it. */
const HASH_BLOCK_BYTES = READ_BYTES_MAX;

/** SHA-256 of the SHA-256 of each block, since Web Crypto works off the event loop but takes no stream. */
async function hashOf(source: ByteSource): Promise<string> {
  const hash = createHash('sha256');
  for (let offset = 0; offset < source.sizeBytes; offset += HASH_BLOCK_BYTES) {
    const block = await source.read(offset, Math.min(HASH_BLOCK_BYTES, source.sizeBytes - offset));
    hash.update(new Uint8Array(await subtle.digest('SHA-256', block)));
  }
  return hash.digest('base64url');
}

export interface ComparerOptions {
  readonly opener: Opener;
  readonly records: Records;
  readonly settling: Settling;
  readonly follows: Predecessor;
  readonly warnings: Warnings;
  readonly onHashed: (entry: FileEntry) => void;
}

/** Finds out whether files with one path in several libraries are the same, by reading all of each. */
export class Comparer {
  readonly backlog: Backlog<FileEntry>;
  private readonly unreadable = new WeakSet<FileEntry>();

  constructor(private readonly options: ComparerOptions) {
    this.backlog = new Backlog({
      runningPerDeviceMax: 1,
      follows: options.follows,
      work: (entry) => this.hash(entry),
      onError: (entry, error) => {
        if (!entry.present) return;
        this.unreadable.add(entry);
        options.warnings.once(`${entry.filePath} cannot be compared with its namesake: ${messageOf(error)}`);
      },
    });
  }

  /** `first` is served, and `other` has the same path in a later library. */
  offer(first: FileEntry, other: FileEntry): void {
    const pair = [first, other];
    if (pair.some((entry) => entry.presence !== 'seen' || this.options.settling.holds(entry))) return;
    const unhashed = pair.filter((entry) => entry.hash === undefined);
    if (first.sizeBytes === other.sizeBytes && unhashed.length > 0) {
      for (const entry of unhashed) this.backlog.add(entry.device!, entry);
    } else if (first.sizeBytes !== other.sizeBytes || first.hash !== other.hash) {
      this.options.warnings.once(
        `${other.filePath} is not served: ${first.filePath} has the same path and other content. Rename one of them`,
      );
    }
  }

  hurry(entry: FileEntry): void {
    this.backlog.hurry(entry.device!, entry);
  }

  private async hash(entry: FileEntry): Promise<void> {
    const { opener, records, onHashed } = this.options;
    await records.room();
    if (entry.presence !== 'seen' || entry.hash !== undefined || this.unreadable.has(entry)) return;
    entry.hash = await opener.read(entry, 'background', hashOf);
    records.save(entry);
    onHashed(entry);
  }
}
