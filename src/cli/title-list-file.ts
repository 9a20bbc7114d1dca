import fs from 'fs-extra';
import { messageOf, UsageError } from '../base/errors.js';
import { decodeText } from '../base/text.js';

const LIST_BYTES_MAX = 32 << 20;
const TITLES_MAX = 100_000;
const HEADING = /^(titles?|paths?|names?|files?|urls?|keys?)$/i;
/** A sheet may have a caption above its headings. */
const HEADING_ROWS_MAX = 10;
/** A sheet's last row may sum up its other columns. */
const TOTAL = /^(grand )?totals?:?$/i;
/** Empty rows, comments, Markdown's fences, and a spreadsheet's own first line. */
const NO_TITLE = /^([\s,;]*$|#|```|"?sep=."?$)/;

/** One title on each line, however it was saved. Of a sheet, the column with a heading such as `title`, or the first. */
export async function readTitleList(file: string): Promise<string[]> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of (file === '-' ? process.stdin : fs.createReadStream(file)) as AsyncIterable<Buffer>) {
      if ((bytes += chunk.length) > LIST_BYTES_MAX) throw new Error('it may not be larger than 32 MiB');
      chunks.push(chunk);
    }
    return titlesIn(decodeText(Buffer.concat(chunks)));
  } catch (error) {
    throw new UsageError(`${file}: ${messageOf(error)}`);
  }
}

function titlesIn(text: string): string[] {
  const rows = text
    .split(/\r\n?|\n/)
    .map((line, at) => ({ line, number: at + 1 }))
    .filter(({ line }) => !NO_TITLE.test(line.trim()));
  const heading = headingOf(rows.slice(0, HEADING_ROWS_MAX).map(({ line }) => line));
  const { row = -1, column = 0, separator = '\t' } = heading ?? {};
  const titles = rows.slice(row + 1).flatMap(({ line, number }) => {
    if (line.includes('\uFFFD')) throw new Error(`line ${number} is not UTF-8; save the file as UTF-8`);
    const cell = cellsOf(heading ? line : line.trim(), separator)[column] ?? '';
    const quoted = /^"((?:[^"]|"")*)"\s*(?:[,;]|$)/.exec(cell)?.[1];
    if (quoted === undefined && cell.startsWith('"')) throw new Error(`line ${number} has a quote that is not closed`);
    return (quoted?.replaceAll('""', '"') ?? cell.replace(/(?<![\s,;])[\s,;]+$/, '')) || [];
  });
  if (heading?.separator !== undefined && TOTAL.test(titles.at(-1) ?? '')) titles.pop();
  if (titles.length > TITLES_MAX) throw new Error(`it may not list more than ${TITLES_MAX} titles`);
  return titles;
}

/** Below the first row, a word alone is a title's name. */
function headingOf(lines: readonly string[]) {
  for (const [row, line] of lines.entries()) {
    const separator = /[,;\t]/.exec(line)?.[0];
    const column = cellsOf(line, separator ?? '\t').findIndex((cell) => HEADING.test(cell.replaceAll('"', '').trim()));
    if (column >= 0 && (row === 0 || separator !== undefined)) return { row, column, separator };
  }
  return undefined;
}

/** Trimmed, and still in their quotes. */
function cellsOf(line: string, separator: string): string[] {
  const cell = new RegExp(`(?:^|(?<=${separator}))(?: *"(?:[^"]|"")*")?[^${separator}]*`, 'g');
  return line.match(cell)!.map((text) => text.trim());
}
