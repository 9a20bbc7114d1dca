import { createRequire } from 'node:module';

/** Linux calls that Node lacks. They block, so they belong on a worker thread. Both return 0 on success. */
export interface SystemCalls {
  ioctl(descriptor: number, request: number, argument: Uint8Array): number;
  fadvise(descriptor: number, offset: number, length: number, advice: number): number;
}

interface Koffi {
  load(library: null): { func(declaration: string): (...values: unknown[]) => number };
}

let loaded: { calls: SystemCalls | undefined } | undefined;

/** Undefined on other systems, and where the optional package koffi is not installed. */
export function systemCalls(): SystemCalls | undefined {
  return (loaded ??= { calls: load() }).calls;
}

function load(): SystemCalls | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const library = (createRequire(import.meta.url)('koffi') as Koffi).load(null);
    // Where `long` has 32 bits, so do the offsets of the plain call.
    const fadvise = ['arm', 'ia32'].includes(process.arch) ? 'posix_fadvise64' : 'posix_fadvise';
    return {
      ioctl: library.func('int ioctl(int, unsigned long, void *)'),
      fadvise: library.func(`int ${fadvise}(int, int64_t, int64_t, int)`),
    };
  } catch {
    return undefined;
  }
}
