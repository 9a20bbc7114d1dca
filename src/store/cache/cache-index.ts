/**
 * A clean stop lists a disk's stripes in one file, which spares the next scan their seeks. It is written once nothing
 * can change them, and durably deleted before anything can again, so it is never out of date. It may lack any stripe.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Runs } from '../../base/runs.js';
import { CACHE, sha256 } from '../array/format.js';
import { batchesOf } from '../array/waiting.js';
import type { CacheDisk } from './cache-disk.js';
import { type Identity, INDEX } from './cache-format.js';
import type { CachedNotes } from './cached-file.js';
import type { StripedFile } from './striped-file.js';

const PATH = `${CACHE}/${INDEX}`;
const BYTES_MAX = 256 * 2 ** 20;
const FILES_PER_LINE = 500;
const HASH_LENGTH = 64;
const NEWLINE = 0x0a;

type Row = [identity: Identity, notes: CachedNotes, runs: [number, number][]];

export interface Indexed {
  readonly identity: Identity;
  readonly notes: CachedNotes;
  readonly good: Runs;
}

/** The disk is frozen. A line is the SHA-256 of its JSON and then that, so an index that is cut short is still of use. */
export async function writeIndex({ volume }: CacheDisk, files: readonly StripedFile[]): Promise<void> {
  let offset = 0;
  let lines: Buffer[] = [];
  const flush = async () => {
    const bytes = new Uint8Array(Buffer.concat(lines));
    lines = [];
    if (bytes.length > 0) await volume.change('background', [{ kind: 'write', path: PATH, offset, bytes }]);
    offset += bytes.length;
  };
  for (const batch of batchesOf(files, FILES_PER_LINE)) {
    const rows = batch
      .filter(({ isSettled }) => isSettled)
      .map(({ identity, notes, stored }): Row => [identity, notes, stored.list()]);
    const json = JSON.stringify(rows);
    lines.push(Buffer.from(`${sha256(json)}${json}\n`));
    if (lines.reduce((sum, { length }) => sum + length, 0) >= volume.access.turnBytes) await flush();
  }
  await flush();
}

/** Reads the index and deletes it. It gives nothing if either fails. */
export async function* takeIndex(disk: CacheDisk): AsyncGenerator<Indexed> {
  const bytes = await disk.volume.readFile('background', PATH, BYTES_MAX).catch(() => new Uint8Array());
  if (!(await disk.deleteIndex())) return;
  for (let at = 0, end; (end = bytes.indexOf(NEWLINE, at)) >= 0; at = end + 1) {
    const line = new TextDecoder().decode(bytes.subarray(at, end));
    const json = line.slice(HASH_LENGTH);
    if (!line.startsWith(sha256(json))) continue;
    for (const [identity, notes, runs] of JSON.parse(json) as Row[]) {
      const good = new Runs();
      for (const run of runs) good.add(...run);
      yield { identity, notes, good };
    }
    await nextTurn();
  }
}
