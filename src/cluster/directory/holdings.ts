/** How the directory says what a host holds. Hosts of different releases read each other's, so this cannot change. */
import { createHash } from 'node:crypto';

/** What lies beyond this many runs of a title is not published. */
const RUNS_MAX = 8;

/** `own`: from a library, or added, and named by its path. `cached`: the origin's, and named by its key. */
export type HoldingKind = 'own' | 'cached';

export const WHOLE = '*';

/** Short, since every host keeps every other's. A collision costs one question, which its host then declines. */
export function holdingName(kind: HoldingKind, name: string): string {
  return createHash('sha256').update(`${kind} ${name}`).digest().toString('base64url', 0, 9);
}

export function describeRuns(runs: readonly (readonly [from: number, to: number])[]): string {
  const spell = (run: readonly number[]) => run.map((offset) => offset.toString(36)).join('-');
  return runs.slice(0, RUNS_MAX).map(spell).join();
}

export function covers(holding: string | undefined, offset: number): boolean {
  if (holding === undefined || holding === WHOLE) return holding === WHOLE;
  return holding.split(',').some((run) => {
    const [from = NaN, to = NaN] = run.split('-').map((digits) => parseInt(digits, 36));
    return from <= offset && offset < to;
  });
}
