import { StringDecoder } from 'node:string_decoder';
import { encodingOf } from '../../base/text.js';
import { lineError } from './faults.js';
import type { Input } from './input.js';
import { LINE_LENGTH_MAX } from './limits.js';

/** The input as text in pieces, with `\n` for every line end, and without byte-order or DOS end-of-file marks. */
export async function* textOf({ head, chunks }: Pick<Input, 'head' | 'chunks'>): AsyncGenerator<string> {
  const decode = decoderFor(encodingOf(head));
  let heldReturns = '';
  for await (const chunk of chunks) {
    let text = heldReturns + decode(chunk);
    // The line feed of a CRLF, or of the CR CR LF that a second conversion leaves, may be in the next chunk.
    heldReturns = /\r{1,2}$/.exec(text.slice(-2))?.[0] ?? '';
    if (heldReturns) text = text.slice(0, -heldReturns.length);
    if (text.includes('\r')) text = text.replace(/\r{1,2}\n|\r/g, '\n');
    if (text.includes('\uFEFF')) text = text.replaceAll('\uFEFF', '');
    // eslint-disable-next-line no-control-regex -- the DOS end-of-file mark
    yield text.includes('\x1a') ? text.replace(/\x1a{1,512}$/gm, '') : text;
  }
  yield decode();
}

/** Without a chunk, the decoder gives up what it holds of a last, broken character. */
function decoderFor(encoding: string): (chunk?: Buffer) => string {
  if (encoding === 'utf-8') {
    // Several times as fast as a streaming TextDecoder on Node 20.
    const decoder = new StringDecoder('utf8');
    return (chunk) => (chunk ? decoder.write(chunk) : decoder.end());
  }
  const decoder = new TextDecoder(encoding);
  return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined });
}

/** Lines are numbered from 1. */
export async function forEachLine(
  pieces: AsyncIterable<string>,
  take: (text: string, line: number) => void,
): Promise<void> {
  let line = 1;
  let unfinished = '';
  const bounded = (text: string) => {
    if (text.length <= LINE_LENGTH_MAX) return text;
    throw lineError(line, `is longer than ${LINE_LENGTH_MAX} characters; a trace has one frame a line`);
  };
  for await (const piece of pieces) {
    const lines = (unfinished + piece).split('\n');
    unfinished = lines.pop()!;
    for (const text of lines) take(bounded(text), line++);
    bounded(unfinished);
  }
  if (unfinished) take(unfinished, line);
}
