import fs from 'fs-extra';
import { messageOf, UsageError } from '../base/errors.js';
import { decodeText } from '../base/text.js';

const LIST_BYTES_MAX = 32 << 20;
const TITLES_MAX = 100_000;
/** A spreadsheet's own first line, or the heading of its column. */
const HEADING = /^(sep=.|(titles?|paths?|names?|files?|urls?|keys?)([,;\t].*)?)$/i;

/** One title on each line, however it was saved. Of a sheet with tabs, or with a heading, the first column counts. */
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
  const titles: string[] = [];
  let separator = '\t';
  for (const [at, line] of text.split(/\r\n?|\n/).entries()) {
    const row = line.trim();
    if (/^[,;]*$|^#/.test(row)) continue;
    if (titles.length === 0 && HEADING.test(row.replaceAll('"', ''))) {
      separator = /[,;\t]/.exec(row)?.[0] ?? separator;
      continue;
    }
    if (row.includes('\uFFFD')) throw new Error(`line ${at + 1} is not UTF-8; save the file as UTF-8`);
    const quoted = /^"((?:[^"]|"")*)"\s*(?:[,;\t]|$)/.exec(row)?.[1];
    titles.push(quoted?.replaceAll('""', '"') ?? row.split(separator)[0]!.replace(/[\s,;]+$/, ''));
  }
  if (titles.length > TITLES_MAX) throw new Error(`it may not list more than ${TITLES_MAX} titles`);
  return titles;
}
