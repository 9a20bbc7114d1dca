import { Piscina } from 'piscina';
import { codedError } from './command.js';
import { COMMANDS_IN_FLIGHT } from './disk.js';
import type { FileCalls, Shared } from './file-calls.js';
import type { PageLayout } from './page-memory.js';
import { ReadOrder } from './read-order.js';
import { SeekGate } from './seek-gate.js';
import type { Outcome, Task } from './worker.js';

/** One device's threads. Calls start in the order in which they are made. */
export class WorkerPool {
  private readonly piscina: Piscina<Task, Outcome>;
  private exited: Promise<void> | undefined;

  constructor(layout: PageLayout) {
    this.piscina = new Piscina({
      // Threads run compiled code, whether this file is loaded from src/ or from dist/.
      filename: new URL('../../dist/disk/worker-entry.cjs', import.meta.url).href,
      workerData: { layout, gateCell: SeekGate.newCell(), orderCell: ReadOrder.newCell() } satisfies Shared,
      minThreads: COMMANDS_IN_FLIGHT,
      maxThreads: COMMANDS_IN_FLIGHT,
      stricterFIFO: true,
      // Otherwise a thread's exit closes the descriptors that it opened.
      trackUnmanagedFds: false,
      recordTiming: false,
      execArgv: [],
      // Garbage is what a thread would spend memory on. The old generation is only a ceiling, for vast folders.
      resourceLimits: { maxYoungGenerationSizeMb: 2, maxOldGenerationSizeMb: 256 },
    });
    // Piscina replaces a thread that dies, and fails its call. An unheard event would end the process as well.
    this.piscina.on('error', () => undefined);
  }

  /** Settles only once no thread is working on the call. */
  async call<Name extends keyof FileCalls>(
    name: Name,
    argument: Parameters<FileCalls[Name]>[0],
  ): Promise<ReturnType<FileCalls[Name]>> {
    if (this.exited) throw codedError('ECANCELED', 'the disk has stopped');
    const outcome = await this.piscina.run({ name, argument }).catch(async (error: unknown) => {
      if (!this.exited) throw error;
      // Piscina fails every call as it starts to end its threads, while one may still be reading into pages.
      await this.exited;
      throw codedError('ECANCELED', 'the disk has stopped');
    });
    if ('value' in outcome) return outcome.value as ReturnType<FileCalls[Name]>;
    throw Object.assign(new Error(outcome.message), { code: outcome.code });
  }

  /** Resolves when the threads have exited, which one that is stuck in a system call never does. */
  end(): Promise<void> {
    return (this.exited ??= this.piscina.destroy());
  }
}
