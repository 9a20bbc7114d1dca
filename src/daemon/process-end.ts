import type { Worker } from 'node:worker_threads';
import { realClock, sleep } from '../base/clock.js';

const SETTLE_MS = 1000;
const LOOK_EVERY_MS = 20;

/** process.exit() waits for every thread, for ever if one is stuck in a system call. A signal does not. */
export class ProcessEnd {
  private readonly workers = new Set<Worker>();

  /** It knows of the workers that start from now on. */
  constructor() {
    process.on('worker', (worker) => this.workers.add(worker.once('exit', () => this.workers.delete(worker))));
  }

  /** Ends the workers that are left. Resolves with false if one, or a file call in libuv's pool, does not return. */
  async settle(): Promise<boolean> {
    for (const worker of this.workers) void worker.terminate();
    for (let looks = 0; looks < SETTLE_MS / LOOK_EVERY_MS; looks++) {
      const isCalling = process.getActiveResourcesInfo().some((kind) => kind.startsWith('FSReq'));
      if (this.workers.size === 0 && !isCalling) return true;
      await sleep(realClock, LOOK_EVERY_MS);
    }
    return false;
  }

  bySignal(signal: NodeJS.Signals): never {
    process.removeAllListeners(signal).kill(process.pid, signal);
    // A container's first process is deaf to its own signals.
    process.exit(1);
  }
}
