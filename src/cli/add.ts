import { Readable } from 'node:stream';
import { open, type FileHandle } from 'node:fs/promises';
import type { Command } from 'commander';
import { UsageError } from '../base/errors.js';
import { formatSize } from '../base/units.js';
import type { JobJson } from '../http/job-json.js';
import { sourcesOf, type Source } from './add-sources.js';
import { addDaemonOptions, DaemonClient, Refused, type DaemonOptions } from './daemon-client.js';
import { typedPath } from './options.js';
import { Outcomes } from './outcomes.js';
import { withProgress } from './progress.js';

const FILES_AT_ONCE = 4;
const CHUNK_BYTES = 1 << 20;

const EXAMPLES = `
Examples:
  rondo add ~/Videos/lectures --config /etc/rondo/rondo.toml
  rondo add cut-7.mkv --as films/metropolis.mkv`;

interface AddOptions extends DaemonOptions {
  readonly as?: string;
}

type OnShare = (share: number) => void;

export function addAdd(program: Command): void {
  addDaemonOptions(program.command('add'))
    .description('copy files onto the managed disks; a title is printed once it is whole and durable')
    .argument('<PATH...>', "files, named by their base names, or folders, whose files go under the folder's name")
    .option('--as <NAME>', 'another name for the one file or folder')
    .addHelpText('after', EXAMPLES)
    .action(run);
}

async function run(paths: string[], options: AddOptions): Promise<void> {
  if (options.as !== undefined && paths.length > 1)
    throw new UsageError('--as names one file or folder; give only one');
  // An unset shell variable would otherwise stand for the whole working folder.
  if (paths.includes('') || options.as === '') throw new UsageError('a path or a name is empty');
  const client = await DaemonClient.find(options);
  const outcomes = new Outcomes(options);
  let sources: Source[] = [];
  for (const path of new Set(paths.map(typedPath))) {
    sources = sources.concat(await sourcesOf(path, options.as, (file, reason) => outcomes.fail(file, reason)));
  }
  await addAll(client, withoutNamesakes(sources, outcomes), outcomes);
  outcomes.end();
}

/** Two files sent together under one title could be taken for one job, and both be acknowledged. */
function withoutNamesakes(sources: readonly Source[], outcomes: Outcomes): Source[] {
  const byTitle = new Map<string, Source>();
  for (const source of sources) {
    const title = source.title.normalize('NFC');
    const first = byTitle.get(title);
    if (!first) byTitle.set(title, { ...source, title });
    else outcomes.fail(source.file, `${first.file} takes the title ${title}; add this one by itself, with --as`);
  }
  return [...byTitle.values()];
}

function addAll(client: DaemonClient, sources: readonly Source[], outcomes: Outcomes): Promise<unknown> {
  const totalBytes = sources.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  const pending = sources.values();
  let doneBytes = 0;
  return withProgress('adding', (onProgress) => {
    const work = async () => {
      for (const source of pending) {
        const { title, file, sizeBytes } = source;
        let counted = 0;
        const onShare = (share: number) => {
          doneBytes += (share - counted) * sizeBytes;
          counted = share;
          onProgress(doneBytes / Math.max(1, totalBytes), title);
        };
        await outcomes.attempt(title, async () => {
          await addOne(client, source, onShare);
          outcomes.succeed(title, `added ${title} (${formatSize(sizeBytes)})`, { source: file, sizeBytes });
        });
        onShare(1);
      }
    };
    return Promise.all(Array.from({ length: FILES_AT_ONCE }, work));
  });
}

async function addOne(client: DaemonClient, source: Source, onShare: OnShare): Promise<void> {
  try {
    await client.follow(
      await client.post<JobJson>('/api/titles', { path: source.title, source: source.file }),
      onShare,
    );
  } catch (error) {
    if (!(error instanceof Refused && error.kind === 'unreadable')) throw error;
    await upload(client, source, onShare);
  }
}

/** For a file that this user can read and the daemon cannot. */
async function upload(client: DaemonClient, { title, file }: Source, onShare: OnShare): Promise<void> {
  const handle = await open(file);
  try {
    const before = await handle.stat();
    await client.upload(title, before.size, () =>
      Readable.from(chunksOf(handle, before, onShare), { objectMode: false }),
    );
  } catch (error) {
    throw error instanceof Error && error.cause instanceof ChangedError ? error.cause : error;
  } finally {
    await handle.close();
  }
}

class ChangedError extends Error {}

/** Stops short if the file changes, so that a torn copy never becomes a title. */
async function* chunksOf(handle: FileHandle, before: { size: number; mtimeMs: number }, onShare: OnShare) {
  for (let offset = 0; offset < before.size;) {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(Math.min(CHUNK_BYTES, before.size - offset)));
    offset += bytesRead;
    const now = await handle.stat();
    if (bytesRead === 0 || now.size !== before.size || now.mtimeMs !== before.mtimeMs) {
      throw new ChangedError('the file changed while it was read; add it when it is complete');
    }
    yield buffer.subarray(0, bytesRead);
    onShare(offset / before.size);
  }
}
