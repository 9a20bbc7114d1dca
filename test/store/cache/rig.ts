import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { DiskFile } from '../../../src/disk/disk.js';
import { systemCalls } from '../../../src/disk/system-calls.js';
import { stripeMap } from '../../../src/scheduler/striping.js';
import type { CachedFile } from '../../../src/store/cache/cached-file.js';
import { randomBytes } from '../../disk/reading.js';
import { BLOCK, startArray, systemError } from '../array/rig.js';

export const canPunch = systemCalls() !== undefined;
export const SEGMENT = 2 * BLOCK;
/** Six segments, the last of them short. */
export const SIZE = 5 * SEGMENT + BLOCK + 77;
export const BYTES = randomBytes(16 * BLOCK, 5);

type Options = Parameters<typeof startArray>[1] & { scanned?: boolean };

export async function startCache(paths: string[], options: Options = {}) {
  const rig = await startArray(paths, options);
  const { array } = rig;
  const { cache } = array;
  const found: CachedFile[] = [];
  const lost: string[] = [];
  cache.listen({
    found: (file) => found.push(file),
    lost: (file, from, to) => lost.push(`${file.key} ${file.isGone ? 'gone' : `${from}-${to}`}`),
  });
  if (options.scanned !== false) await cache.whenScanned();
  return {
    ...rig,
    cache,
    found,
    lost,
    used: () => array.disks.map((disk) => cache.usedBytesOn(disk)),
    create: (key: string, group: number[], sizeBytes = SIZE, segmentBytes = SEGMENT) =>
      cache.create(
        { key, version: 'v1', sizeBytes, segmentBytes },
        { etag: 'first' },
        group.map((index) => array.disks[index]!),
      ),
    async restart(newPaths = paths, more: Options = {}) {
      await array.stop();
      return startCache(newPaths, { stateFolder: rig.stateFolder, ...more });
    },
  };
}

export function segmentOf({ sizeBytes, segmentBytes }: CachedFile, segment: number): Buffer {
  return BYTES.subarray(segment * segmentBytes, Math.min(sizeBytes, (segment + 1) * segmentBytes));
}

export function range(from: number, to: number): number[] {
  return Array.from({ length: to - from }, (_, index) => from + index);
}

export function write(file: CachedFile, from: number, to: number): Promise<void> {
  return file.write(
    from,
    range(from, to).map((segment) => segmentOf(file, segment)),
  );
}

export function storedOf(file: CachedFile): number[] {
  return file.stored.list().flatMap(([from, to]) => range(from, to));
}

/** Resolves when the file's earlier changes are done. */
export function settled(file: CachedFile): Promise<void> {
  return file.drop(0, 0);
}

export async function readSegment(file: CachedFile, opened: DiskFile[], segment: number): Promise<Buffer> {
  const blocks: Uint8Array[] = [];
  const end = Math.min(file.sizeBytes, (segment + 1) * file.segmentBytes);
  for (let offset = segment * file.segmentBytes; offset < end; offset += BLOCK) {
    const stripe = (offset / BLOCK) % opened.length;
    const at = stripeMap(stripe, opened.length).toStripe(offset);
    blocks.push(
      await file.disks[stripe]!.access!.readBytes('background', opened[stripe]!, at, Math.min(BLOCK, end - offset)),
    );
  }
  return Buffer.concat(blocks);
}

export function close(file: CachedFile, opened: DiskFile[]): void {
  opened.forEach((each, stripe) => file.disks[stripe]!.access!.close(each));
}

/** The stored segments that read back right. */
export async function readable(file: CachedFile, earlier?: DiskFile[]): Promise<number[]> {
  const opened = earlier ?? (await file.open('prompt'));
  const good: number[] = [];
  for (const segment of storedOf(file)) {
    if ((await readSegment(file, opened, segment)).equals(segmentOf(file, segment))) good.push(segment);
  }
  if (!earlier) close(file, opened);
  return good;
}

export function foldersOn(path: string): string[] {
  return readdirSync(join(path, 'cache'))
    .filter((name) => /^\w{32}\./.test(name))
    .map((name) => join(path, 'cache', name));
}

export function pathOf(file: CachedFile, stripe: number, name = 'data'): string {
  return join(
    foldersOn(file.disks[stripe]!.path).find((folder) => folder.includes(file.id))!,
    name,
  );
}

/** In blocks, since a file system rounds each file up and may add a record of its extents. */
export function allocatedBlocks(path: string): number {
  return foldersOn(path).reduce(
    (sum, folder) => sum + Math.round((512 * statSync(join(folder, 'data')).blocks) / BLOCK),
    0,
  );
}

/** Makes the first step that matches, and the rest of its change, fail. */
export function failSteps(access, matches: (step) => boolean, code: string): void {
  access.intercept = async (name, argument, proceed) => {
    const index = name === 'change' ? argument.steps.findIndex(matches) : -1;
    if (index < 0) return proceed();
    await proceed({ ...argument, steps: argument.steps.slice(0, index) });
    throw systemError(code);
  };
}

export function refusePunching(access): void {
  failSteps(access, ({ kind }) => kind === 'punch', 'ENOTSUP');
}
