import { type ChildProcess, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import {
  EXIT_DAMAGED,
  EXIT_OTHER_FORMAT,
  type IndexAnswer,
  type IndexQuestion,
  type Numbered,
} from './index-protocol.js';

/** By way of the package's root, so that it is also found when this file is run from its source. */
const PROGRAM = fileURLToPath(new URL('../../dist/store/index-process.js', import.meta.url));
const CRASH_SIGNALS = ['SIGSEGV', 'SIGBUS', 'SIGABRT', 'SIGFPE', 'SIGILL', 'SIGTRAP'];

export type Ending = 'damaged' | 'other-format' | 'ended';

/** One run of the index process. */
export class IndexChild {
  readonly ending: Promise<Ending>;
  private readonly child: ChildProcess;
  private readonly waiting = new Map<number, (answer: IndexAnswer | undefined) => void>();
  private questionsAsked = 0;
  private ended = false;

  constructor(folder: string) {
    this.child = fork(PROGRAM, [folder], {
      // It keeps nothing between questions, so a small heap is enough.
      execArgv: ['--max-semi-space-size=1', '--optimize-for-size'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    this.child.on('message', ({ id, body }: Numbered<IndexAnswer>) => {
      this.waiting.get(id)?.(body);
      this.waiting.delete(id);
    });
    this.ending = new Promise<Ending>((resolve) => {
      this.child.on('error', () => resolve('ended'));
      this.child.on('exit', (status, signal) => {
        if (status === EXIT_OTHER_FORMAT) resolve('other-format');
        else resolve(status === EXIT_DAMAGED || CRASH_SIGNALS.includes(signal ?? '') ? 'damaged' : 'ended');
      });
    }).finally(() => {
      this.ended = true;
      for (const resolve of this.waiting.values()) resolve(undefined);
      this.waiting.clear();
    });
  }

  /** Undefined if the process ends first. */
  ask(question: IndexQuestion): Promise<IndexAnswer | undefined> {
    if (this.ended) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const id = this.questionsAsked++;
      this.waiting.set(id, resolve);
      // A message fails to go only to a process that is ending, and its end answers the question.
      if (this.child.connected) this.child.send({ id, body: question }, () => undefined);
    });
  }

  /** The process ends once it has done what it was asked. */
  dismiss(): void {
    if (this.child.connected) this.child.disconnect();
  }

  kill(): void {
    this.child.kill('SIGKILL');
  }
}
