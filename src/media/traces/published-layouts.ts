// The layouts of the public trace libraries, known by what their columns hold.

import { counts, FRAME_TYPE, holds, isEmpty, isWhole, most, rises, stepOf, type Column } from './columns.js';
import type { Layout } from './layout.js';
import type { SizeUnit, TimeUnit } from './trace.js';

type Test = (column: Column) => boolean;

interface PublishedLayout {
  readonly format: string;
  readonly description: string;
  readonly columns: readonly Test[];
  /** How many more numeric columns may follow. */
  readonly extraMax?: number;
  readonly unit: SizeUnit;
  readonly timeUnit?: TimeUnit;
  readonly roles: { size: number; time?: number; frame?: number; layer?: number; track?: number };
}

const numeric: Test = ({ isNumeric }) => isNumeric;
const frameType: Test = (column) => holds(column, FRAME_TYPE);
const stepsBy = (low: number, high: number) => (column: Column) =>
  column.isNumeric && (column.values.length < 2 || (stepOf(column) >= low && stepOf(column) <= high));
const milliseconds: Test = (column) => stepsBy(2, Infinity)(column) && (column.values.length < 8 || rises(column));
const seconds = stepsBy(0, 1);
const decibels: Test = ({ isNumeric, values }) => isNumeric && most(values, (value) => value > 5 && value < 120);
const fractionalDecibels: Test = (column) => decibels(column) && !isWhole(column);
const small: Test = (column) => isWhole(column) && most(column.values, (value) => value < 16, 0.9);
const zero: Test = ({ values }) => most(values, (value) => value === 0);
const repeats: Test = (column) =>
  isWhole(column) && most(column.values.slice(1), (value, index) => value === column.values[index], 0.45);

/** A coded frame is whole bytes, so its bits divide by 8. A size and a PSNR alone are too plain to go without this. */
const wholeBytesInBits: Test = (column) =>
  isWhole(column) && !counts(column) && most(column.values, (value) => value % 8 === 0, 0.9);

const LAYOUTS: readonly PublishedLayout[] = [
  {
    format: 'Arizona State verbose',
    description: 'number, ms, type, size, PSNRs',
    columns: [isWhole, milliseconds, frameType, (column) => numeric(column) && !fractionalDecibels(column), decibels],
    extraMax: 3,
    unit: 'bits',
    timeUnit: 'ms',
    roles: { size: 3, time: 1 },
  },
  {
    format: 'TU Berlin verbose',
    description: 'number, type, ms, size',
    columns: [counts, frameType, (column) => isWhole(column) && milliseconds(column), numeric],
    unit: 'bytes',
    timeUnit: 'ms',
    roles: { size: 3, time: 2 },
  },
  {
    format: 'Cisco syncodecs',
    description: 'number, type, unused, seconds, size',
    columns: [counts, frameType, zero, seconds, isWhole],
    unit: 'bytes',
    timeUnit: 's',
    roles: { size: 4, time: 3 },
  },
  {
    format: 'EvalVid',
    description: 'number, type, size, packets, seconds',
    columns: [counts, frameType, isWhole, isWhole, (column) => seconds(column) && !isWhole(column)],
    unit: 'bytes',
    timeUnit: 's',
    roles: { size: 2, time: 4 },
  },
  {
    format: 'Octopus layered',
    description: 'kbit/s, frame, layer, size, kbit/s so far, quality',
    columns: [repeats, repeats, (column) => small(column) && !repeats(column), isWhole, isWhole, numeric],
    unit: 'bytes',
    roles: { size: 3, track: 0, frame: 1, layer: 2 },
  },
  {
    format: 'openWNS',
    description: 'size, PSNR',
    columns: [wholeBytesInBits, fractionalDecibels],
    unit: 'bits',
    roles: { size: 0 },
  },
];

export function publishedLayout(allColumns: readonly Column[]): Layout | undefined {
  const columns = allColumns.filter((column) => !isEmpty(column));
  const found = LAYOUTS.find(
    ({ columns: tests, extraMax = 0 }) =>
      columns.length >= tests.length &&
      columns.length <= tests.length + extraMax &&
      columns.every((column, place) => (tests[place] ?? numeric)(column)),
  );
  if (!found) return undefined;
  const { format, description, unit, timeUnit, roles } = found;
  const places = Object.fromEntries(Object.entries(roles).map(([role, place]) => [role, columns[place]!.index]));
  return {
    format,
    reason: `the rows have the ${format} layout (${description})`,
    ...places,
    unit: { value: unit, reason: `traces in the ${format} layout count ${unit}` },
    timeUnit,
    checked: columns
      .filter(numeric)
      .map(({ index }) => index)
      .filter((index) => ![places.size, places.time, places.track, places.layer].includes(index)),
  };
}
