import { describeAnswer, type Description } from '../../cache/origin/description.js';
import { UpstreamError, type Answer } from '../../cache/origin/upstream.js';

/** Sources in a row that bring no byte. */
const FRUITLESS_MAX = 3;

/** An answer, and whom to tell how its body went. */
export interface Leg {
  readonly answer: Answer;
  readonly brought: (bytes: number) => void;
  readonly broke: (error: unknown) => void;
}

export type NextLeg = (headers: { range: string; 'if-range': string }, from: number) => Promise<Leg>;

/**
 * One answer out of several. Where a host's body breaks, or ends before `wantedTo` because it holds no more, the next
 * source goes on from that byte, and only with the same version.
 */
export function stitch(first: Leg, wantedTo: number | undefined, next: NextLeg): Answer {
  const { status, headers } = first.answer;
  const whole = describeAnswer(first.answer, Date.now());
  const { from, sizeBytes, validator } = whole;
  if (sizeBytes === undefined || whole.to === undefined || validator === undefined) return first.answer;
  const to = Math.max(whole.to, Math.min(sizeBytes, wantedTo ?? 0));
  let leg = first;
  let isDiscarded = false;

  async function* body(): AsyncGenerator<Uint8Array> {
    let at = from;
    for (let fruitless = 0; ; fruitless++) {
      try {
        for await (const chunk of leg.answer.body) {
          at += chunk.length;
          fruitless = 0;
          leg.brought(chunk.length);
          yield chunk;
        }
      } catch (error) {
        if (!(error instanceof UpstreamError) || isDiscarded) throw error;
        leg.broke(error);
      }
      if (at >= to) return;
      if (fruitless >= FRUITLESS_MAX) throw new UpstreamError('no source goes on with the title', 'down');
      leg = await next({ range: `bytes=${at}-${to - 1}`, 'if-range': validator! }, at);
      if (isDiscarded || !continues(leg.answer, whole, at, to)) {
        leg.answer.discard();
        throw new UpstreamError('the next source does not go on with the same version', 'down');
      }
    }
  }

  const range = { 'content-range': `bytes ${from}-${to - 1}/${sizeBytes}`, 'content-length': String(to - from) };
  return {
    status,
    headers: to > whole.to ? { ...headers, ...range } : headers,
    body: body(),
    discard() {
      isDiscarded = true;
      leg.answer.discard();
    },
  };
}

function continues(answer: Answer, whole: Description, at: number, to: number): boolean {
  try {
    const part = describeAnswer(answer, Date.now());
    const isSame = part.validator === whole.validator && part.etag === whole.etag && part.sizeBytes === whole.sizeBytes;
    return isSame && part.isRanged && !part.isEncoded && part.from === at && part.to! <= to;
  } catch {
    return false;
  }
}
