// What each of a RealDisk's threads runs.
import { workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '../base/errors.js';
import { type FileCalls, fileCalls, type Shared } from './file-calls.js';

export interface Task {
  readonly name: keyof FileCalls;
  readonly argument: unknown;
}

/** A thrown error would lose its `code` on the way between threads, so failures travel as values. */
export type Outcome = { value: unknown } | { message: string; code: string | undefined };

const calls = fileCalls(workerData as Shared);

export default function perform({ name, argument }: Task): Outcome {
  try {
    return { value: calls[name](argument as never) };
  } catch (error) {
    return { message: messageOf(error), code: codeOf(error) };
  }
}
