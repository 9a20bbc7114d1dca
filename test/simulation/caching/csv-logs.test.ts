import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../support/fuzz.js';
import { scratchFolder } from '../../support/scratch.js';
import { entry, load } from './log-rig.js';

const CLEAN = 'time,title,size,watched\n1741082400,a b,1500000,2500\n1741082460,c,4000,4000\n';
const REQUESTS = [
  [0, 'a b', 0, 2500, true],
  [60, 'c', 0, 4000, true],
];

test.each(
  Object.entries({
    clean: CLEAN,
    'no header': CLEAN.replace(/.*\n/, ''),
    'a header in another language': CLEAN.replace(/.*/, 'Zeit,Titel,Größe,Gesehen'),
    'UTF-16, CRLF and gzip': gzipSync(Buffer.from(`\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`, 'utf16le')),
    'a title row and tabs': `Views by title, time and size\n\n${CLEAN.replaceAll(',', '\t')}\t\t\t\n`,
    'quotes and bars': CLEAN.replace(/[^,\n]+/g, '"$&"').replaceAll(',', '|'),
    'aligned columns': 'time title size bytes watched\n1741082400  "a b"  1500000  2500\n1741082460  c  4000  4000',
    'another order':
      'ID,Bytes Watched,user,fileSize,Video,timestamp_ms\n1,2500,x,1500000,a b,1741082400000\n2,4000,y,4000,c,1741082460000',
    'German numbers':
      'Date;Time;Title;Size;Watched\n04.03.2025;10:00;a b;1.500.000;2.500\n04.03.2025;10:01;c;4000,0;4.000',
    'grouped thousands': 'time,title,size,watched\n"1,741,082,400",a b,"1,500,000","2,500"\n1741082460,c,4.0E+3,4000',
    'points for thousands and for fractions of a second':
      '1741082400.00;a b;1.500.000;2.500\n1741082460.00;c;4.000;4.000',
    'units in the header': 'time;title;Size (MB);watchedKB\n1741082400,0;a b;1,5;2,5\n1741082460,0;c;0,004;4',
    'units in the cells': '1741082400,a b,1.5 MB,2.5kB\n1741082460,c,4 kB,4000 B',
  }),
)('a CSV with %s', async (_, content) => {
  const { requests, sizes } = await load(content);
  expect([requests, sizes]).toEqual([REQUESTS, [1_500_000, 4000]]);
});

test.each([
  '1741118400',
  '1741118400000',
  '1741118400000000',
  '2025-03-04T20:00:00Z',
  '2025-03-04 21:00:00.000+01',
  '2025/03/04 20:00',
  '2025-03-04 20:00:00 UTC',
  '20250304200000',
  '4/3/2025 8:00:00\u202fPM',
  '04-Mar-25 20:00',
  'March 4, 2025, 8:00 pm',
  'Tue, 04 Mar 2025 20:00:00 GMT',
  '45720.8333333333',
])('the time %s', async (time) => {
  expect((await load(`"${time}",a,5,5`)).requests[0][0]).toBe(36_000);
});

test('the order of day and month comes from any row, or else from the user', async () => {
  const rows = (...dates) => dates.map((date) => `${date} 10:00,a,5,5\n`).join('');
  const days = async (...args) => (await load(...args)).requests.map(([second]) => second / 86_400);
  expect(await days([rows('3/4/2025', '3/5/2025'), rows('3/14/2025')])).toEqual([0, 1, 10]);
  expect(await days(rows('4/3/2025', '14/3/2025'))).toEqual([0, 10]);
  expect(await days(rows('3/4/2025', '3/5/2025'), { dateOrder: 'mdy' })).toEqual([0, 1]);
  await expect(days(rows('3/4/2025', '3/5/2025'))).rejects.toThrow('"3/4/2025 10:00" is ambiguous: give --date-order');
});

test('optional columns are used, and may be empty', async () => {
  const { requests, titles, durationsMs } = await load(
    'time,title,size,watched,offset,duration,bitrate_kbps,cost\n1741082400,a,900,500,600,0:01:30,800,$2.50\n1741082401,b,9,9,,1.5,n/a,',
  );
  expect(requests[0]).toEqual([0, 'a', 600, 900, false]);
  expect(durationsMs).toEqual([90_000, 1500]);
  expect(titles).toMatchObject([{ bytesPerSecond: 100_000, cost: 2.5 }, { cost: 1 }]);
});

test.each([
  ['1,a,big,5', 'has "big" for its size'],
  ['1,a,5,-5', 'has "-5" for its bytes watched'],
  ['1,a,5', 'has no bytes watched'],
  ['noon,a,5,5', 'has "noon" for its time'],
  ['1,a,5,000,5', 'has more than 4 cells'],
  ['1,a,1e15,5', 'has a size above the limit of 1 TiB'],
])('the row %s is skipped', async (row, reason) => {
  const { files, requests } = await load(`${CLEAN}${row}\n`);
  expect(requests).toEqual(REQUESTS);
  expect(files[0]).toMatchObject({ skippedLines: 1, firstSkipped: { line: 4, reason, text: row } });
});

test.each([
  ['', 'has no usable line. It is empty'],
  ['time,title,size,watched', 'It has only a header'],
  ['hello\nworld', 'has no usable line. Skipped 2 lines. The first, line 1,'],
  [entry(0, '/a', 404, 5), 'has no usable line. Left out: 1 with an error'],
  ['title,time,size,progress\na,1,5,5', 'has no column for bytes watched'],
  ['time,title,size,percent watched\n1,a,500,50', 'has no column for bytes watched'],
  ['time;title;size (MB);watched\n1;a;1.234;5', 'is ambiguous: give --decimal'],
  ['PK\x03\x04', 'is a zip archive or a spreadsheet'],
  [Buffer.alloc(999, 1), 'is not text'],
  [gzipSync(CLEAN).subarray(0, 40), 'is a damaged or incomplete gzip file'],
])('a file that cannot be used says why (%#)', async (content, message) => {
  await expect(load(content)).rejects.toThrow(message);
});

test('a damaged log of any format gives sound requests or a plain error', async () => {
  const folder = scratchFolder();
  const rest = ' "-" "mpv" size=900 offset=100 ms=20 first=1 rate=5 cache=hit';
  const originals = [
    CLEAN,
    'time;title;size;watched;offset;duration;rate;cost\n3/14/2025 1:00 PM;a;9,0;5;1;2;3;4\n3/4/2025 2:00;a;9;5;;;;\n',
    entry(0, '/a%20b?c=d', 200, 70) + entry(1, '/a', 206, 50, { rest: ' "-" "-" "bytes 10-59/60"' }),
    entry(5, '/media/a', 206, 700, { rest }).repeat(2),
  ];
  const scrap = fc.oneof(
    fc.constantFrom(...'"\\\n,;.-%[ 0\0', '', '9'.repeat(30), '1e999', '\\x'),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), scrap), { maxLength: 5 });
  const property = fc.asyncProperty(fc.constantFrom(...originals), edits, async (text, changes) => {
    for (const [at, length, scrap] of changes)
      text = text.slice(0, at % text.length) + scrap + text.slice((at % text.length) + length);
    const loaded = await load(text, {}, folder).catch((error) => {
      expect(error.message).toMatch(/log0: (has no |is |line \d)|is ambiguous/);
    });
    for (const [second, key, from, to] of loaded?.requests ?? []) {
      const { sizeBytes } = loaded.titles.find((title) => title.key === key);
      expect(Number.isFinite(second) && Number.isInteger(from) && from >= 0 && from < to && to <= sizeBytes).toBe(true);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: runs(400) });
});
