import { LOG_LINE_LENGTH_MAX } from './limits.js';

/**
 * Gives each line that is not blank, with its number. Unlike a trace, a log has damaged lines as a rule, so one that
 * is too long is given cut off just past the limit. Rotation by truncating leaves zeros, which are dropped.
 */
export async function forEachLogLine(
  pieces: AsyncIterable<string>,
  take: (text: string, line: number) => void,
): Promise<void> {
  let line = 1;
  let unfinished = '';
  const give = (text: string) => {
    if (/\S/.test(text)) take(text, line);
    line++;
  };
  for await (const piece of pieces) {
    const lines = (piece.includes('\0') ? piece.replace(/\0+/g, '') : piece).split('\n');
    lines[0] = (unfinished + lines[0]!).slice(0, LOG_LINE_LENGTH_MAX + 1);
    unfinished = lines.pop()!;
    lines.forEach(give);
  }
  give(unfinished);
}
