import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, onTestFinished, vi } from 'vitest';
import type { Clock } from '../../src/base/clock.js';
import type { Disk, DiskFile } from '../../src/disk/disk.js';
import { SharedPageMemory } from '../../src/disk/page-memory.js';
import { RealDisk } from '../../src/disk/real-disk.js';
import { BusyError, type DiskAccess, type Urgency } from '../../src/scheduler/disk-access.js';
import { Catalog, type CatalogOptions } from '../../src/store/catalog.js';
import { scratchFolder } from '../support/scratch.js';

const PAGE_BYTES = 2 << 20;
const PAGE_COUNT = 32;
const LONG_AGO = new Date('2020-01-02T03:04:05.678Z');

const memory = new SharedPageMemory(PAGE_BYTES, PAGE_COUNT);
const freeSlots = Array.from({ length: PAGE_COUNT }, (_, slot) => slot);
const disk = new RealDisk({ memory });
afterAll(() => disk.stop());

/** A real disk with no scheduler, which counts what it is asked for. Background work can be held back or refused. */
export class CountingAccess implements DiskAccess {
  turns = { prompt: 0, background: 0 };
  reads = { prompt: 0, background: 0 };
  /** The path of every file opened, in order. */
  opened: string[] = [];
  openFiles = 0;
  backgroundTurnsHeld: Promise<void> | undefined;
  backgroundReadsHeld: Promise<void> | undefined;
  backgroundRefusals = 0;
  unreadable: string | undefined;

  constructor(readonly id: string) {}

  async run<T>(urgency: Urgency, work: (disk: Disk) => Promise<T>): Promise<T> {
    this.turns[urgency === 'prompt' ? urgency : 'background']++;
    if (urgency !== 'prompt') {
      if (this.backgroundRefusals-- > 0) throw new BusyError('the queue is full');
      await this.backgroundTurnsHeld;
    }
    return work({
      alignBytes: disk.alignBytes,
      list: (folder) => disk.list(folder),
      inspect: (paths) => disk.inspect(paths),
      open: async (path) => {
        this.opened.push(path);
        if (path === this.unreadable) throw Object.assign(new Error('permission denied'), { code: 'EACCES' });
        const file = await disk.open(path);
        this.openFiles++;
        return file;
      },
    } as Disk);
  }

  async readBytes(urgency: Urgency, file: DiskFile, offset: number, length: number): Promise<Uint8Array> {
    this.reads[urgency === 'prompt' ? urgency : 'background']++;
    if (urgency !== 'prompt') await this.backgroundReadsHeld;
    const end = Math.min(file.sizeBytes, offset + length);
    if (end <= offset) return new Uint8Array();
    const from = offset - (offset % disk.alignBytes);
    const to = Math.min(file.sizeBytes, Math.ceil(end / disk.alignBytes) * disk.alignBytes);
    const slots = freeSlots.splice(0, Math.ceil(to / PAGE_BYTES) - Math.floor(from / PAGE_BYTES));
    try {
      await new Promise<void>((resolve, reject) =>
        disk.read({ file, offset: from, length: to - from, slots }, (error) => (error ? reject(error) : resolve())),
      );
      const pages = slots.map((slot, i) => memory.view(slot, i === 0 ? offset % PAGE_BYTES : 0, PAGE_BYTES));
      return Buffer.concat(pages, end - offset);
    } finally {
      freeSlots.push(...slots);
    }
  }

  close(file: DiskFile): void {
    this.openFiles--;
    void disk.close(file);
  }
}

/** Runs the catalog's short waits several times as fast, and counts the timers that are set. */
class FastClock implements Clock {
  static readonly SPEED = 4;
  pending = 0;

  now() {
    return performance.now() * FastClock.SPEED;
  }

  after(delayMs: number, action: () => void) {
    let live = true;
    const end = () => {
      if (live) this.pending--;
      live = false;
    };
    this.pending++;
    const fire = () => {
      end();
      action();
    };
    // The longer ones are deadlines, which a busy machine must not miss.
    const timeout = setTimeout(fire, delayMs <= 250 ? delayMs / FastClock.SPEED : 10 * delayMs);
    return {
      cancel: () => {
        end();
        clearTimeout(timeout);
      },
    };
  }
}

export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 20_000, interval: 10 });
}

export const never = new Promise<void>(() => undefined);

type Options = Partial<Omit<CatalogOptions, 'libraries'>> & {
  allowLinksTo?: string[];
  prepare?: (access: CountingAccess) => void;
};

export async function startCatalog(libraries: string[], { allowLinksTo = [], prepare, ...options }: Options = {}) {
  const warnings: string[] = [];
  const accesses: CountingAccess[] = [];
  const clock = new FastClock();
  const stateFolder = options.stateFolder ?? scratchFolder();
  const catalog = new Catalog({
    libraries: libraries.map((path) => ({ path, allowLinksTo })),
    stateFolder,
    accessFor: async (device) => {
      const known = accesses.find(({ id }) => id === String(device));
      if (known) return known;
      const access = new CountingAccess(String(device));
      prepare?.(access);
      accesses.push(access);
      return access;
    },
    fallbackBytesPerSecond: 1_000_000,
    clock,
    log: { debug() {}, info() {}, warn: (text) => warnings.push(text), error: (text) => warnings.push(text) },
    ...options,
  });
  onTestFinished(() => catalog.stop());
  await catalog.start();
  const paths = () => catalog.list({ limit: Infinity }).map((title) => title.path);
  return {
    catalog,
    warnings,
    accesses,
    access: accesses[0]!,
    clock,
    stateFolder,
    paths,
    /** Resolves when no work is left and no timer is set. */
    idle: () =>
      eventually(() => {
        expect(Object.values(catalog.status().backlog)).toEqual([0, 0, 0, 0, 0]);
        expect(clock.pending).toBe(0);
      }),
    lists: (expected: string[]) => eventually(() => expect(paths()).toEqual(expected)),
  };
}

/** Writes files that were last changed long ago, so that they count as settled. */
export function fill(folder: string, files: Record<string, string | Uint8Array>): string {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    backdate(path);
  }
  return folder;
}

export function backdate(path: string): void {
  utimesSync(path, LONG_AGO, LONG_AGO);
}

export function library(files: Record<string, string | Uint8Array>): string {
  return fill(scratchFolder(), files);
}

/** A new folder on another device than the scratch folders. Without one the test skips visibly. */
export function folderOnOtherDevice(context): string {
  if (!existsSync('/dev/shm') || statSync('/dev/shm').dev === statSync(scratchFolder()).dev) {
    return context.skip('/dev/shm is not a second file system');
  }
  const folder = mkdtempSync('/dev/shm/rondo-test-');
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function clip(name: string): Buffer {
  return readFileSync(new URL(`../../fixtures/clips/${name}`, import.meta.url));
}

/** Silent MPEG-1 layer III at 32 kbit/s and 48 kHz, where a frame is 96 bytes and 24 ms. */
export function silence(seconds: number): Buffer {
  const frame = Buffer.alloc(96);
  frame.set([0xff, 0xfb, 0x14, 0xc0]);
  return Buffer.alloc(96 * Math.round(seconds / 0.024), frame);
}
