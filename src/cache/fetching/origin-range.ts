import { FileChangedError } from '../../disk/disk.js';
import type { Entry } from '../titles/entry.js';
import { describeAnswer, type Description } from '../origin/description.js';
import { freshnessOf } from '../origin/freshness.js';
import { UpstreamError, type Answer, type Upstream } from '../origin/upstream.js';

/** An answer whose body is known to be of one version, from `description.from` on. */
export interface Delivery {
  readonly answer: Answer;
  readonly description: Description;
}

export function rangeHeader(from: number, to: number): string {
  return `bytes=${from}-${to - 1}`;
}

export function statusError(status: number): UpstreamError {
  return new UpstreamError(`the origin answered with status ${status}`, status >= 500 ? 'down' : 'refused');
}

/**
 * Asks for more of a version. The body may begin before `from`, and may end before or after `to`. Rejects with
 * FileChangedError if the origin no longer has that version, or no longer lets it be shared.
 */
export async function askRange(
  upstream: Upstream,
  entry: Entry,
  [from, to]: readonly [number, number],
  signal: AbortSignal,
): Promise<Delivery> {
  const { validator, path } = entry.notes;
  if (validator === undefined) throw new FileChangedError(path);
  const headers = { range: rangeHeader(from, to), 'if-range': validator };
  const { target, provenTarget = target } = entry;
  const answer = await upstream.ask({ key: target, method: 'GET', headers, signal });
  try {
    if (answer.status >= 400 && target !== provenTarget) {
      // One viewer's bad query, such as a token that has expired, must not fail the others.
      entry.target = provenTarget;
      throw statusError(answer.status);
    }
    if ([404, 410, 412, 416].includes(answer.status)) throw new FileChangedError(path);
    if (answer.status !== 200 && answer.status !== 206) throw statusError(answer.status);
    const nowMs = Date.now();
    const description = describeAnswer(answer, nowMs);
    const { isShared } = freshnessOf(answer.headers, { nowMs, fallbackMs: 0 });
    if (!isShared || description.isEncoded || !entry.isDescribedBy(description)) throw new FileChangedError(path);
    if (description.from > from || (description.to ?? Infinity) <= from) {
      throw new UpstreamError('the origin sent another range than was asked for', 'refused');
    }
    // One that ignores only the range of the last piece is still worth asking for the others.
    if (description.isRanged || to < entry.title.sizeBytes) entry.takesRanges = description.isRanged;
    entry.provenTarget = target;
    return { answer, description };
  } catch (error) {
    answer.discard();
    throw error;
  }
}
