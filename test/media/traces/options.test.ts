import { expect, test } from 'vitest';
import { UsageError } from '../../../src/base/errors.js';
import { BARE, failureOf, LAYOUTS, load, SIZES, textOf } from './support.js';

const bare = textOf(LAYOUTS['one size a line'].rows);
const twoSizes = textOf(
  SIZES.map((bytes, frame) => [SIZES.at(-frame), bytes, frame / 30 - 1]),
  ',',
);

async function expectQuestion(loading, pattern) {
  const error = await failureOf(loading);
  expect(error.message).toMatch(pattern);
  expect(error).toBeInstanceOf(UsageError);
}

test('a bare column needs a unit and a rate, and one message asks for both', async () => {
  await expectQuestion(load(bare), /--unit bits or --unit bytes, and --fps/);
  await expectQuestion(load(textOf(SIZES.map((bytes) => [8 * bytes])), { fps: 24 }), /--unit bits or --unit bytes$/);
  expect((await load(bare, { unit: 'bits', fps: 24 })).sizes).toEqual(SIZES.map((bytes) => bytes / 8));
});

test('no unit is needed for a trace that will be scaled', async () => {
  expect(await load(bare, { fps: 24, unitMatters: false })).toMatchObject({
    sizes: SIZES,
    said: expect.stringContaining('none matters'),
  });
});

test('options win over the file, with a note', async () => {
  const trace = await load(textOf(LAYOUTS['TU Berlin verbose'].rows), { unit: 'bits', fps: 24 });
  expect(trace).toMatchObject({ fps: 24, sizes: SIZES.map((bytes) => bytes / 8) });
  expect(trace.said).toMatch(/--unit says so, though .* count bytes.*--fps says so, though the file points to 25/);
});

test.for([
  ['# unit: bits\n# fps: 30000/1001', 1 / 8, 30000 / 1001],
  ['Frame sizes in bytes, 24 frames per second', 1, 24],
  ['% frame rate = 12,5\nLength [kbit]', 125, 12.5],
  ['25 fps\nbytes', 1, 25],
])('the heading %j settles unit and rate', async ([heading, unitBytes, fps]) => {
  expect(await load(`${heading}\n${bare}`)).toMatchObject({ fps, sizes: SIZES.map((size) => size * unitBytes) });
});

test.for(['# 10-bit video', '# sizes in bits or bytes', '# unit: bits\n# unit: bytes', '# size of Bits and Pieces'])(
  'the heading %j settles no unit',
  (heading) => expectQuestion(load(`${heading}\n${bare}`, { fps: 25 }), /--unit/),
);

test('columns are chosen by number or by name', async () => {
  await expectQuestion(load(twoSizes, BARE), /--size-column/);
  const expected = { sizes: SIZES, fps: 30 };
  expect(await load(twoSizes, { unit: 'bytes', sizeColumn: 2, timeColumn: 3 })).toMatchObject(expected);
  const named = `base,Top [bytes],clock\n${twoSizes}`;
  expect(await load(named, { sizeColumn: 'top', timeColumn: 'clock' })).toMatchObject(expected);
  await expectQuestion(load(named, { sizeColumn: 'low' }), /the header has "base", "Top \[bytes\]" and "clock"/);
  await expectQuestion(load(named, { sizeColumn: 4 }), /columns 1 to 3/);
});

test('a header outranks a layout that the rows resemble, and a title does not', async () => {
  const rows = SIZES.map((bytes, frame) => [frame, 'P', 40 * frame, bytes]);
  expect((await load(`n,type,time,size (bits)\n${textOf(rows, ',')}`)).sizes[0]).toBe(SIZES[0] / 8);
  expect((await load(`Frame sizes\n${textOf(LAYOUTS.openWNS.rows)}`, { fps: 25 })).sizes).toEqual(SIZES);
});

test('a time and a size need only the unit', async () => {
  for (const step of [0.04, 40]) {
    const text = textOf(
      SIZES.map((bytes, frame) => [(step * (frame - 5)).toFixed(2), bytes]),
      ',',
    );
    expect(await load(text, { unit: 'bytes' })).toMatchObject({ sizes: SIZES, fps: 25 });
  }
});

test('frame numbers and offsets are not taken for times', async () => {
  let offset = 0;
  const text = textOf(SIZES.map((bytes, frame) => [frame, (offset += bytes), bytes]));
  await expectQuestion(load(text, { unit: 'bytes' }), /--fps/);
  expect((await load(text, BARE)).sizes).toEqual(SIZES);
});

test('slices add up to frames, within one track', async () => {
  const rows = SIZES.flatMap((bytes, frame) => [
    [1, frame, 50],
    [1, frame, bytes - 50],
    [2, frame, 9],
  ]);
  const options = { ...BARE, trackColumn: 1, frameColumn: 2, sizeColumn: 3 };
  await expectQuestion(load(textOf(rows), options), /track 1 .* track 2 .*--track/);
  expect((await load(textOf(rows), { ...options, track: 1 })).sizes).toEqual(SIZES);
});

test.for([
  ['534\n1.542\n700\n', 'comma'],
  ['534\n1,542\n700\n', 'point'],
  ['534\n1 542\n700\n', 'point'],
  ["534\n1'542\n700\n", 'point'],
])('thousands in %j are read only with --decimal %s', async ([text, decimal]) => {
  await expectQuestion(load(text, BARE), new RegExp(`line 2: "1.542" .*--decimal ${decimal}`));
  expect((await load(text, { ...BARE, decimal })).sizes).toEqual([534, 1542, 700]);
});

test('--separator and --skip-lines overrule what is detected', async () => {
  const options = { ...BARE, separator: 'comma', sizeColumn: 2, skipLines: 1 };
  expect((await load('1984\n900,12\n300,15\n500,11\n', options)).sizes).toEqual([12, 15, 11]);
});

test('sizes beside a count or a time may be constant, or rise for a few rows', async () => {
  expect((await load('0 900\n1 900\n2 900\n', BARE)).sizes).toEqual([900, 900, 900]);
  expect((await load('0.00,100\n0.04,200\n0.08,300\n', { unit: 'bytes' })).sizes).toEqual([100, 200, 300]);
});
