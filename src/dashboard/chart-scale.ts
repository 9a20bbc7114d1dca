export interface Tick {
  readonly value: number;
  readonly label: string;
}

export interface Scale {
  readonly ticks: readonly Tick[];
  /** Where a value lies along the axis, from 0 to 1. */
  shareOf(value: number): number;
}

/** As many as fit side by side on a phone. */
const STEPS_MAX = 6;
/** Keeps a value that is a tick but for rounding from stretching the axis to the next one. */
const SLACK = 1e-9;
/** Below this, numbers lose the digits that steps are made of. */
const TINY = 1e-300;
/** Smaller values may be drawn at the foot of the axis. There is room for a whole step between this and TINY. */
const LOGARITHMIC_MIN = 1e-200;

/** Spans finite values and zero, so that heights can be compared, and ends on round ticks. */
export function linearScale(values: readonly number[]): Scale {
  const [least, most] = extentOf([0, ...values]);
  const [low, high] = most - least < TINY ? [0, 1] : [least, most];
  const decade = 10 ** Math.floor(Math.log10((high - low) / STEPS_MAX));
  const ends = (step: number) => [Math.floor(low / step + SLACK), Math.ceil(high / step - SLACK)] as const;
  const steps = [1, 2, 5, 10].map((factor) => factor * decade);
  const step = steps.find((each) => ends(each)[1] - ends(each)[0] <= STEPS_MAX) ?? 20 * decade;
  const ticks = wholeNumbers(...ends(step)).map((count) => count * step);
  return scaleThrough(ticks, (value) => value, roundLabel);
}

/** Spans values above zero. Sizes that are all powers of two get such ticks. */
export function logarithmicScale(values: readonly number[]): Scale {
  const [least, most] = values.length > 0 ? extentOf(values.map((value) => Math.max(LOGARITHMIC_MIN, value))) : [1, 10];
  if (least >= 1 && most >= 4 * least && values.every((value) => Number.isInteger(Math.log2(value)))) {
    return scaleThrough(powersAround(least, most, 2), Math.log, (value) =>
      value < 1e6 ? String(value) : roundLabel(value),
    );
  }
  const [low, high] = most > least * (1 + 1e-6) ? [least, most] : [least / 2, most * 2];
  const decades = powersAround(low, high, 10);
  const fine = decades.flatMap((decade) => [decade, 2 * decade, 5 * decade]);
  const first = fine.findLastIndex((tick) => tick <= low * (1 + SLACK));
  const last = fine.findIndex((tick) => tick >= high * (1 - SLACK));
  const isNarrow = high / low < 100 && last - first <= STEPS_MAX;
  return scaleThrough(isNarrow ? fine.slice(first, last + 1) : decades, Math.log, roundLabel);
}

function powersAround(low: number, high: number, base: number): number[] {
  const first = Math.floor(Math.log(low) / Math.log(base) + SLACK);
  const last = Math.ceil(Math.log(high) / Math.log(base) - SLACK);
  const stride = Math.ceil((last - first) / STEPS_MAX);
  // Counted from the top: a loss ends at 1, and has no floor.
  const steps = Math.ceil((last - first) / stride);
  return wholeNumbers(-steps, 0).map((step) => base ** (last + step * stride));
}

function scaleThrough(values: number[], warp: (value: number) => number, label: (value: number) => string): Scale {
  const [start, end] = [warp(values[0]!), warp(values.at(-1)!)];
  return {
    ticks: values.map((value) => ({ value, label: label(value) })),
    shareOf: (value) => Math.max(0, (warp(value) - start) / (end - start)),
  };
}

function roundLabel(value: number): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 0.001 * (1 - SLACK) || size >= 1e15)) {
    return Number(value.toPrecision(3)).toExponential().replace('+', '');
  }
  const thousands = size < 10_000 ? 0 : Math.floor(Math.log10(size) / 3 + SLACK);
  return `${Number((value / 1000 ** thousands).toPrecision(4))}${['', 'k', 'M', 'G', 'T'][thousands] ?? ''}`;
}

function extentOf(values: readonly number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

function wholeNumbers(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
