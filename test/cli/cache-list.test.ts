import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readTitleList } from '../../src/cli/title-list-file.js';
import { scratchFolder } from '../support/scratch.js';

const TITLES = ['films/Amélie, 2001.mkv', 'a.mp4?v=2'];
const clean = `${TITLES.join('\n')}\n`;

function read(content) {
  const file = join(scratchFolder(), 'list');
  writeFileSync(file, content);
  return readTitleList(file);
}

test.for([
  ['clean', clean],
  ['with a BOM and CRLF', `\uFEFF${clean.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\uFEFF${clean}`, 'utf16le')],
  ['with comments and blank rows', `# tonight\n\n ${TITLES[0]} \n;;\n${TITLES[1]};;`],
  ['as CSV', `Title,Views\n"${TITLES[0]}",7\n${TITLES[1]},3\n`],
  ['with semicolons', `sep=;\npath;views\n${TITLES[0]};7\n${TITLES[1]};3\n`],
  ['under a caption, in the second column', `Tonight\nviews, title \n7,"${TITLES[0]}"\n5,\n3,${TITLES[1]}\n`],
  ['above a row of totals', `title;views\n${TITLES[0]};7\n${TITLES[1]};3\nTotal;10\n`],
  ['with tabs', `${TITLES[0]}\t7\n${TITLES[1]}\t3\n`],
])('a list of titles %s', async ([, content]) => {
  expect(await read(content)).toEqual(TITLES);
});

test('a list in a code page, or with an open quote, is refused by its line', async () => {
  await expect(read('a.mp4\n"b\nc"')).rejects.toThrow('line 2 has a quote');
  await expect(read(Buffer.from(clean, 'latin1'))).rejects.toThrow('line 1 is not UTF-8');
});
