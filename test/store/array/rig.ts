import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, onTestFinished, vi } from 'vitest';
import { type Clock, realClock } from '../../../src/base/clock.js';
import { SharedPageMemory } from '../../../src/disk/page-memory.js';
import { RealDisk } from '../../../src/disk/real-disk.js';
import { Timeline } from '../../../src/media/timeline.js';
import { initDisk } from '../../../src/store/array/init-disk.js';
import { ManagedArray, type WriteOptions } from '../../../src/store/array/managed-array.js';
import type { StoredCopy, StoredTitle, TitleDescription } from '../../../src/store/array/stored.js';
import { randomBytes } from '../../disk/reading.js';
import { scratchFolder } from '../../support/scratch.js';
import { PAGE_BYTES, PlainAccess } from './plain-access.js';

export const BLOCK = 65536;
export const CONTENT = randomBytes(7 * BLOCK + 123);
export const never = new Promise<never>(() => undefined);

const memory = new SharedPageMemory(PAGE_BYTES, 32);
const freeSlots = [...Array(memory.pageCount).keys()];
const disk = new RealDisk({ memory });
afterAll(() => disk.stop());

export async function newDisks(count: number): Promise<string[]> {
  const root = scratchFolder();
  const paths = Array.from({ length: count }, (_, index) => join(root, `disk${index}`));
  await Promise.all(paths.map(initDisk));
  return paths;
}

interface Options {
  stateFolder?: string;
  capacityBytes?: number;
  clock?: Clock;
  prepare?: (access: PlainAccess) => void;
}

type AddOptions = Partial<TitleDescription & WriteOptions> & { source?: AsyncIterable<Uint8Array> };

export async function startArray(paths: string[], options: Options = {}) {
  const { stateFolder = scratchFolder(), clock = realClock, capacityBytes, prepare } = options;
  const warnings: string[] = [];
  const accesses = new Map<string, PlainAccess>();
  const onChange = vi.fn();
  const warn = (text: string) => warnings.push(text);
  const accessFor = async (folder: string) => {
    const access = new PlainAccess(folder, disk, memory, freeSlots);
    prepare?.(access);
    accesses.set(folder, access);
    return access;
  };
  const log = { debug() {}, info() {}, warn, error: warn };
  const array = new ManagedArray({ stateFolder, accessFor, clock, log, onChange });
  onTestFinished(() => array.stop());
  await array.start(paths.map((path) => ({ path, capacityBytes })));
  return {
    array,
    warnings,
    stateFolder,
    onChange,
    access: (index: number) => accesses.get(paths[index]!)!,
    states: () => array.disks.map(({ state }) => state),
    paths: () => array.list({ limit: Infinity }).map(({ path }) => path),
    read: (title: StoredTitle) => collect(array.read(title)),
    add(path: string, group: number[], bytes: Uint8Array = CONTENT, options: AddOptions = {}) {
      const { source = chunks(bytes), survey = async () => surveyOf(bytes), signal, onProgress, ...rest } = options;
      const title = {
        path,
        kind: 'added',
        version: '1',
        sizeBytes: bytes.length,
        modifiedMs: 5,
        streamed: true,
        ...rest,
      } as const;
      return array.write(
        title,
        group.map((index) => array.disks[index]!),
        source,
        { survey, signal, onProgress },
      );
    },
    async restart(newPaths = paths, more: Options = {}) {
      await array.stop();
      return startArray(newPaths, { stateFolder, ...more });
    },
  };
}

export function surveyOf(bytes: Uint8Array) {
  const timeline = new Timeline(Float64Array.of(0, 2000), Float64Array.of(0, bytes.length));
  return { container: 'mp4', rough: false, improvable: false, timeline };
}

export async function* chunks(bytes: Uint8Array, chunkBytes = 100_000): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
}

/** Gives most of the content, and then hangs. */
export function stalledSource() {
  let onStall: () => void;
  const stalled = new Promise<void>((resolve) => (onStall = resolve));
  async function* source() {
    yield CONTENT.subarray(0, 5 * BLOCK);
    onStall();
    await never;
  }
  return { source: source(), stalled };
}

export async function collect(source: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  for await (const part of source) parts.push(part);
  return Buffer.concat(parts);
}

export function fileOf(copy: StoredCopy, stripe: number, file = 'data'): string {
  const stripes = join(copy.disks[stripe]!.path, 'stripes');
  return join(
    stripes,
    readdirSync(stripes).find((name) => name.endsWith(`${copy.id}.${stripe}`))!,
    file,
  );
}

export function flipByte(path: string, offset: number): void {
  const bytes = readFileSync(path);
  bytes[offset]! ^= 1;
  writeFileSync(path, bytes);
}

/** The folder of each entry in the disks' four folders. */
export function entries(paths: string[]): string[] {
  return paths.flatMap((path) =>
    ['stripes', 'incoming', 'trash', 'removed'].flatMap((folder) => readdirSync(join(path, folder)).map(() => folder)),
  );
}

export function systemError(code: string): Error {
  return Object.assign(new Error(code), { code });
}

export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 20_000, interval: 5 });
}
