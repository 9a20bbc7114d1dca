import { isAscii } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { encodingOf } from '../../base/text.js';
import { lineError } from './faults.js';
import type { Input } from './input.js';
import { LINE_LENGTH_MAX } from './limits.js';

/** Longer strings go to V8's large-object space, where each costs fresh pages of memory. */
const PIECE_BYTES = 48 << 10;

/** The input as text in pieces, with `\n` for every line end, and without byte-order or DOS end-of-file marks. */
export async function* textOf({ head, chunks }: Pick<Input, 'head' | 'chunks'>): AsyncGenerator<string> {
  const decode = decoderFor(encodingOf(head));
  let heldReturns = '';
  for await (const chunk of piecesOf(chunks)) {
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

async function* piecesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) yield chunk.subarray(at, at + PIECE_BYTES);
  }
}

/** Without a chunk, the decoder gives up what it holds of a last, broken character. */
function decoderFor(encoding: string): (chunk?: Buffer) => string {
  if (encoding === 'utf-8') {
    const decoder = new StringDecoder('utf8');
    // ASCII needs only copying, which is many times as fast as decoding.
    return (chunk) =>
      chunk && !isAscii(chunk) ? decoder.write(chunk) : decoder.end() + (chunk?.toString('latin1') ?? '');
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
    const lines = piece.split('\n');
    lines[0] = unfinished + lines[0]!;
    unfinished = lines.pop()!;
    for (const text of lines) take(bounded(text), line++);
    bounded(unfinished);
  }
  if (unfinished) take(unfinished, line);
}
