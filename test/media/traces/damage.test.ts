import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../../src/base/errors.js';
import { FRAMES_MAX, LINE_LENGTH_MAX } from '../../../src/media/traces/limits.js';
import { runs } from '../../support/fuzz.js';
import { BARE, LAYOUTS, load, loader, SIZES, textOf } from './support.js';

const SIZE_COLUMNS = [0, 0, 3, 3, 4, 2, 3, 9];

test.for(Object.keys(LAYOUTS).map((format, index) => [format, SIZE_COLUMNS[index]]))(
  'a bad size in %s is an error with its line',
  async ([format, column]) => {
    const { rows, options } = LAYOUTS[format];
    const read = loader();
    for (const at of [0, 1, 20, rows.length - 1]) {
      for (const bad of ['12x4', 'x534', '-800', 'NaN', '#N/A', '1e999', '５３４', 'about 534', '8 8']) {
        const damaged = rows.with(at, rows[at].with(column, bad));
        const error = await read(`A title\n${textOf(damaged)}`, options).catch((error) => error);
        expect(String(error.message), `${bad} in row ${at}`).toContain(`line ${at + 2}: `);
        expect(error).not.toBeInstanceOf(UsageError);
      }
    }
  },
);

test('damage far below the top, a short row and a total are found', async () => {
  await expect(load(`${'534\n'.repeat(5000)}oops\n534\n`, BARE)).rejects.toThrow('line 5001: ');
  const text = textOf(LAYOUTS['TU Berlin verbose'].rows);
  await expect(load(`${text}49\tB`)).rejects.toThrow('line 49: "49 B" has 2 columns, but most rows have 4');
  const total = SIZES.reduce((sum, bytes) => sum + bytes);
  await expect(load([...SIZES, total].join('\n'), BARE)).rejects.toThrow(/line 49: .* sums up/);
  await expect(load('I,900\nP,200\nB,100\nMean,400', BARE)).rejects.toThrow(/line 4: .* sums up/);
});

test('a missing layer is an error', async () => {
  const { rows, options } = LAYOUTS['Octopus layered'];
  await expect(load(textOf(rows.toSpliced(7, 1)), options)).rejects.toThrow('line 8: column 3 should be layer 1');
  await expect(load(textOf(rows.slice(0, -1)), options)).rejects.toThrow('line 143: ends a frame of 2 layers');
});

test('an empty size column is not replaced by its neighbour', async () => {
  const rows = LAYOUTS['Arizona State verbose'].rows.map((row) => row.with(3, ''));
  await expect(load(`n,time,type,size,y,u,v\n${textOf(rows, ',')}`)).rejects.toThrow('line 2: column 4');
  await expect(load(`n\ttime\ttype\tsize\ty\tu\tv\n${textOf(rows)}`)).rejects.toThrow('line 2: column 4');
});

test.for([
  ['', 'holds no frames'],
  ['# only\nwords here\n', 'holds no frames'],
  ['0\n0\n', 'no frame with a size above 0'],
  ['PK\x03\x04', 'save it as CSV'],
  ['[PACKET]\nsize=5\n[/PACKET]\n', '-of csv'],
  ['{"streams": []}', '-show_packets'],
  ['{"packets": [\n{"size": "5"},\n{"size": "x"}]}', 'line 3: the packet that begins here has the size "x"'],
  ['{"packets": [\n{"size": "5"},\n{"pts": 1}]}', 'line 3: the packet that begins here has no "size"'],
  ['{"packets": [\n{"size": "5"},\n{"si', 'line 3: the JSON value that begins here is cut short'],
  ['{"packets": [{"size": "5"}]}\n{}', 'line 2: expected the end of the file'],
])('%j is refused: %s', async ([text, message]) => {
  await expect(load(text, BARE)).rejects.toThrow(message);
});

test('a gzip file that is cut short is refused', async () => {
  await expect(load(gzipSync(SIZES.join('\n')).subarray(0, -9), BARE)).rejects.toThrow('incomplete gzip');
});

test('lines, frames and expansion have limits', async () => {
  const repeated = (text, times) => Buffer.concat(Array(times).fill(gzipSync(text)));
  await expect(load(`5\n${'7'.repeat(LINE_LENGTH_MAX + 1)}`, BARE)).rejects.toThrow('line 2: is longer than');
  await expect(load(repeated('\n'.repeat(1e6), 100), BARE)).rejects.toThrow('too many lines');
  await expect(load(repeated(`#${'x'.repeat(4000)}\n`.repeat(1000), 1000), BARE)).rejects.toThrow('expands far more');
  await expect(load(repeated('7\n'.repeat(FRAMES_MAX / 100), 1000), BARE)).rejects.toThrow(
    'limit of 12,000,000 frames',
  );
});

test('any damage gives sound frames or an error of our own', async () => {
  const packets = SIZES.map((size, frame) => ({
    codec_type: 'video',
    pts_time: (frame / 25).toFixed(6),
    size: `${size}`,
  }));
  const texts = [...Object.values(LAYOUTS).map(({ rows }) => textOf(rows)), JSON.stringify({ packets }, null, 1)];
  const edit = fc.tuple(
    fc.nat(400),
    fc.nat(30),
    fc.string({ unit: fc.constantFrom(...'\n\t ,;."#-e09{}[]:=x\0'), maxLength: 6 }),
  );
  const read = loader();
  const property = fc.asyncProperty(
    fc.constantFrom(...texts),
    fc.array(edit),
    fc.nat(3000),
    async (text, edits, length) => {
      for (const [at, removed, added] of edits) text = text.slice(0, at) + added + text.slice(at + removed);
      const outcome = await read(text.slice(0, length), { unit: 'bytes' }).catch((error) => error);
      if (outcome instanceof Error) return void expect([Error, UsageError]).toContain(outcome.cause.constructor);
      expect(outcome.fps > 0 && outcome.fps < Infinity).toBe(true);
      expect(outcome.sizes.every((bytes) => bytes >= 0 && bytes < Infinity)).toBe(true);
    },
  );
  await fc.assert(property, { seed: 2, numRuns: runs(500) });
});
