import { createRequire } from 'node:module';

interface Call<Values extends unknown[]> {
  (...values: Values): number;
  /** Makes the call on one of libuv's threads. */
  async(...values: [...Values, done: (error: unknown, result: number) => void]): void;
}

/** Linux calls that Node lacks. Those on files block, so they belong on a worker thread. They return 0 on success. */
export interface SystemCalls {
  ioctl(descriptor: number, request: number, argument: Uint8Array): number;
  fadvise(descriptor: number, offset: number, length: number, advice: number): number;
  fallocate(descriptor: number, mode: number, offset: number, length: number): number;
  flock(descriptor: number, operation: number): number;
  readonly madvise: Call<[bytes: Uint8Array, length: number, advice: number]>;
  /** Why this thread's last call failed. */
  errno(): number;
}

export const POSIX_FADV_DONTNEED = 4;
export const MADV_HUGEPAGE = 14;
export const MADV_POPULATE_WRITE = 23;

interface Koffi {
  load(library: null): { func(declaration: string): Call<unknown[]> };
  errno(): number;
}

let loaded: { calls: SystemCalls | undefined } | undefined;

/** Undefined on other systems, and where the optional package koffi is not installed. */
export function systemCalls(): SystemCalls | undefined {
  return (loaded ??= { calls: load() }).calls;
}

function load(): SystemCalls | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const koffi = createRequire(import.meta.url)('koffi') as Koffi;
    const library = koffi.load(null);
    // Where `long` has 32 bits, so do the offsets of the plain calls.
    const suffix = ['arm', 'ia32'].includes(process.arch) ? '64' : '';
    return {
      ioctl: library.func('int ioctl(int, unsigned long, void *)'),
      fadvise: library.func(`int posix_fadvise${suffix}(int, int64_t, int64_t, int)`),
      fallocate: library.func(`int fallocate${suffix}(int, int, int64_t, int64_t)`),
      flock: library.func('int flock(int, int)'),
      madvise: library.func('int madvise(void *, size_t, int)'),
      errno: () => koffi.errno(),
    };
  } catch {
    return undefined;
  }
}
