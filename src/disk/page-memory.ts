import type { PageMemory } from './disk.js';
import { Forerunner } from './forerunner.js';
import { MADV_HUGEPAGE, systemCalls } from './system-calls.js';

// TypeScript declares WebAssembly only with the DOM's types.
declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum: number; shared: true }) => { buffer: SharedArrayBuffer };
};

const WASM_PAGE_BYTES = 65536;
/** Half of what a WebAssembly memory can hold, so that every offset in an arena fits a signed 32-bit integer. */
const ARENA_BYTES_MAX = 2 ** 31;

/** All that a worker thread needs to find a page. Sending it shares the arenas and does not copy them. */
export interface PageLayout {
  readonly pageBytes: number;
  readonly pagesPerArena: number;
  readonly arenas: readonly SharedArrayBuffer[];
}

export function viewOfPage(layout: PageLayout, slot: number, from: number, to: number): Uint8Array {
  const { pageBytes, pagesPerArena, arenas } = layout;
  const arena = arenas[Math.floor(slot / pagesPerArena)];
  if (!arena) throw new RangeError(`there is no page ${slot}`);
  return new Uint8Array(arena, (slot % pagesPerArena) * pageBytes + from, to - from);
}

/**
 * Pages that worker threads can read into. O_DIRECT needs aligned addresses, and WebAssembly memory is the only kind
 * in Node that has them. It is mapped lazily, so a page costs resident memory only once it has been used, or is about to be.
 */
export class SharedPageMemory implements PageMemory {
  readonly layout: PageLayout;
  /** False where WebAssembly memory cannot be had (`--jitless`, a limit on address space): reads are then buffered. */
  readonly aligned: boolean;
  private readonly forerunner: Forerunner | undefined;

  constructor(
    readonly pageBytes: number,
    readonly pageCount: number,
  ) {
    checkGeometry(pageBytes, pageCount);
    const pagesPerArena = ARENA_BYTES_MAX / pageBytes;
    const sizes = Array.from(
      { length: Math.ceil(pageCount / pagesPerArena) },
      (_, index) => Math.min(pagesPerArena, pageCount - index * pagesPerArena) * pageBytes,
    );
    const arenas = alignedArenas(sizes);
    arenas?.forEach(askForHugePages);
    this.aligned = arenas !== undefined;
    this.forerunner = arenas && new Forerunner(arenas, ARENA_BYTES_MAX);
    this.layout = { pageBytes, pagesPerArena, arenas: arenas ?? sizes.map((bytes) => new SharedArrayBuffer(bytes)) };
  }

  view(slot: number, from: number, to: number): Uint8Array {
    return viewOfPage(this.layout, slot, from, to);
  }

  noteUsed(pageCount: number): void {
    this.forerunner?.follow(pageCount * this.pageBytes);
  }
}

/** For runs in virtual time that move no bytes: a pool of any size, whose pages are all one page of junk. */
export class AbsentPageMemory implements PageMemory {
  private junk: Uint8Array | undefined;

  constructor(
    readonly pageBytes: number,
    readonly pageCount: number,
  ) {
    checkGeometry(pageBytes, pageCount);
  }

  view(_slot: number, from: number, to: number): Uint8Array {
    this.junk ??= new Uint8Array(this.pageBytes);
    return this.junk.subarray(from, to);
  }
}

function alignedArenas(sizes: number[]): SharedArrayBuffer[] | undefined {
  try {
    return sizes.map((bytes) => {
      const pages = Math.ceil(bytes / WASM_PAGE_BYTES);
      return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }).buffer;
    });
  } catch {
    return undefined;
  }
}

/**
 * A direct read pins every page that it fills, and gives the device a segment for each. With pages of 2 MiB in place of
 * 4 KiB that takes a fraction of the time, and commands are cut into fewer pieces. A kernel that refuses does no harm.
 */
function askForHugePages(arena: SharedArrayBuffer): void {
  systemCalls()?.madvise(new Uint8Array(arena, 0, 1), arena.byteLength, MADV_HUGEPAGE);
}

function checkGeometry(pageBytes: number, pageCount: number): void {
  if (pageBytes < 4096 || !Number.isInteger(Math.log2(pageBytes))) {
    throw new RangeError(`a page must be a power of two of 4096 bytes or more, not ${pageBytes}`);
  }
  if (!Number.isInteger(pageCount) || pageCount < 1) {
    throw new RangeError(`a pool must have a whole number of pages, one or more, not ${pageCount}`);
  }
}
