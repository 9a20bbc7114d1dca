import { expect, test } from 'vitest';
import { cellText, reportText, tableCsv } from '../../src/dashboard/report-text.js';

const field = (cell) => tableCsv({ columns: ['a'], rows: [[cell]] }).slice(2, -1);

test.each([
  ['plain', 'plain'],
  ['a,b', '"a,b"'],
  ['a;b', '"a;b"'],
  ['say "so"', '"say ""so"""'],
  ['two\nlines', '"two\nlines"'],
  [0.1 + 0.2, '0.30000000000000004'],
  [-5, '-5'],
  [false, 'false'],
  [null, ''],
])('CSV writes %j as %j', (cell, text) => expect(field(cell)).toBe(text));

test.each([
  ['=1+1', "'=1+1"],
  ['+1', "'+1"],
  ['-film.mp4', "'-film.mp4"],
  ['@home', "'@home"],
  ['\t=1', "'\t=1"],
  ['\r=1', `"'\r=1"`],
  ['=SUM(1,2)', `"'=SUM(1,2)"`],
])('a spreadsheet takes %j for text', (cell, text) => expect(field(cell)).toBe(text));

test('numbers are shown as briefly as they can be read', () => {
  expect([1234567, 123.456, 1.23456, 0.0000123, null].map(cellText)).toEqual([
    '1234567',
    '123.5',
    '1.23',
    '1.2e-5',
    '-',
  ]);
});

test('figures align to the right and names to the left, and a section of charts alone is left out', () => {
  const table = {
    columns: ['name', 'size'],
    rows: [
      ['a', '4 KiB'],
      ['longer', '256 KiB'],
    ],
  };
  const sections = [
    { heading: 'Sizes', table, code: 'x = 1' },
    { heading: 'Charts', charts: [] },
  ];
  expect(reportText({ title: '', sections })).toBe(
    'Sizes\n-----\nname       size\na         4 KiB\nlonger  256 KiB\n\nx = 1\n',
  );
});

test('paragraphs wrap between words, and a name cannot drive the terminal', () => {
  const paragraph = 'word '.repeat(60).trim();
  const text = reportText({ title: '', sections: [{ text: [paragraph] }] });
  expect(Math.max(...text.split('\n').map((line) => line.length))).toBeLessThanOrEqual(100);
  expect(text.trim().replaceAll('\n', ' ')).toBe(paragraph);
  expect(reportText({ title: '', sections: [{ text: ['a\x1b[2Jb'] }] })).toBe('a\\u001b[2Jb\n');
});
