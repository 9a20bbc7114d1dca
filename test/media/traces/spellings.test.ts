import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { textOf as piecesOf } from '../../../src/media/traces/lines.js';
import { BARE, LAYOUTS, load, loader, SIZES, textOf } from './support.js';

const ENCODINGS = {
  plain: (text) => Buffer.from(text),
  bom: (text) => Buffer.from(`\uFEFF${text}`),
  utf16: (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  utf16be: (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  latin1: (text) => Buffer.from(text, 'latin1'),
};

const spelling = fc.record({
  separator: fc.constantFrom('\t', ' ', '   ', '\t\t', ',', ', ', ';', '|'),
  decimalComma: fc.boolean(),
  quoted: fc.boolean(),
  trailingSeparator: fc.boolean(),
  top: fc.subarray(['Terminator 2', 'Amélie, as encoded in 2001', '# a comment', '% 1 2 3', '', '-----', '2024-01-05']),
  filler: fc.constantFrom(undefined, '', '  ', '# 12 34', ';;;', '"",""'),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r', '\r\r\n'),
  lastLineEnd: fc.boolean(),
  endMark: fc.constantFrom('', '\x1a'),
  encoding: fc.constantFrom(...Object.keys(ENCODINGS)),
  gzipped: fc.boolean(),
});

function spell(rows, how) {
  const commaIsFree = how.quoted || !how.separator.includes(',');
  const cellOf = (value) => {
    const text = how.decimalComma && commaIsFree ? String(value).replace('.', ',') : value;
    return how.quoted ? `"${text}"` : text;
  };
  const lines = rows.map((row) => row.map(cellOf).join(how.separator) + (how.trailingSeparator ? how.separator : ''));
  if (how.filler !== undefined) lines.splice(5, 0, how.filler);
  const text = [...how.top, ...lines].join(how.lineEnd) + (how.lastLineEnd ? how.lineEnd : '') + how.endMark;
  const bytes = ENCODINGS[how.encoding](text);
  return how.gzipped ? gzipSync(bytes) : bytes;
}

test.for(Object.keys(LAYOUTS))('%s reads alike however it is saved', async (format) => {
  const { rows, options } = LAYOUTS[format];
  const read = loader();
  const property = fc.asyncProperty(spelling, async (how) => {
    expect(await read(spell(rows, how), options)).toMatchObject({ format, sizes: SIZES, fps: 25 });
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

test.for([
  ['534.5\n1200.25\n7.125\n', [534.5, 1200.25, 7.125]],
  ['534,5\n1200,25\n700\n', [534.5, 1200.25, 700]],
  ['534,50\n1200,00\n700,25\n', [534.5, 1200, 700.25]],
  ['5.340000e+02\n1.2E3\n+7\n', [534, 1200, 7]],
  ['534 # the first\n0\n700\n', [534, 0, 700]],
  ['534,\n\n600\n700\n', [534, 600, 700]],
  ['534', [534]],
])('%j holds %j', async ([text, sizes]) => {
  expect((await load(text, BARE)).sizes).toEqual(sizes);
});

test('what was skipped is said', async () => {
  const { said } = await load(`Some film\n# note\n\nsize\n${textOf(LAYOUTS['one size a line'].rows)}`, BARE);
  expect(said).toContain(
    'Skipped line 1 ("Some film") as a heading, the header on line 4, 1 comment line and 1 blank line.',
  );
});

test('the text does not depend on where the chunks are cut', async () => {
  for (const encode of [ENCODINGS.bom, ENCODINGS.utf16]) {
    const head = encode('é€ 1\r\n2\r\r\n3\r4');
    for (let cut = 0; cut <= head.length; cut++) {
      let text = '';
      for await (const piece of piecesOf({ head, chunks: [head.subarray(0, cut), head.subarray(cut)] })) text += piece;
      expect(text).toBe('é€ 1\n2\n3\n4');
    }
  }
});
