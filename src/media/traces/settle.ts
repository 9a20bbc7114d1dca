// Settles unit and frame rate from the options and the file, or says which options are missing.

import { UsageError } from '../../base/errors.js';
import { measureFrameRate } from './frame-rate.js';
import { TIME_UNITS_PER_SECOND, UNIT_BYTES } from './trace.js';
import type { Evidence, Reading, SizeUnit, TimeUnit, Trace, TraceOptions } from './trace.js';

/** Narrower than the factor between units of time, so that at most one unit fits. */
const PLAUSIBLE_FPS = { min: 0.9, max: 500 };

/** Less than lies between 29.97 and 30, and more than between 29.97 and 30000/1001. */
const SAME_RATE_TOLERANCE = 0.0002;

const TIME_UNIT_NAMES: Record<TimeUnit, string> = { s: 'seconds', ms: 'milliseconds', us: 'microseconds' };

/** Takes over `reading.sizes`. */
export function settle(reading: Reading, options: TraceOptions): Trace {
  const unit = settleUnit(reading, options);
  const fps = settleFps(reading, options);
  if (!unit || !fps) throw new UsageError(question(!unit, !fps));
  const frameBytes = reading.sizes;
  if (frameBytes.every((size) => size === 0)) throw new Error('has no frame with a size above 0');
  const unitBytes = UNIT_BYTES[unit.value];
  if (unitBytes !== 1) for (let index = 0; index < frameBytes.length; index++) frameBytes[index]! *= unitBytes;
  const assumptions = [
    ...reading.notes,
    `Sizes are read as ${unit.value}, because ${unit.reason}.`,
    `The frame rate is ${formatFps(fps.value)} a second, because ${fps.reason}.`,
  ];
  return { frameBytes, fps: fps.value, format: reading.format, assumptions };
}

export function formatFps(fps: number): string {
  return String(Number(fps.toPrecision(5)));
}

function question(lacksUnit: boolean, lacksFps: boolean): string {
  const unit = 'whether its sizes are bits (as in the classic traces) or bytes (as in the terse traces of TU Berlin)';
  if (!lacksFps) return `does not say ${unit}: give --unit bits or --unit bytes`;
  if (!lacksUnit) return 'does not show its frame rate: give --fps, such as --fps 25';
  return `does not say ${unit}, nor its frame rate: give --unit bits or --unit bytes, and --fps, such as --fps 25`;
}

function settleUnit({ unit }: Reading, options: TraceOptions): Evidence<SizeUnit> | undefined {
  if (options.unit) {
    const doubt = unit && unit.value !== options.unit ? `, though ${unit.reason}` : '';
    return { value: options.unit, reason: `--unit says so${doubt}` };
  }
  if (unit || options.unitMatters !== false) return unit;
  return { value: 'bytes', reason: 'the file names no unit, and none matters once the trace is scaled to a mean rate' };
}

function settleFps(reading: Reading, options: TraceOptions): Evidence<number> | undefined {
  const given = options.fps === undefined ? undefined : { value: options.fps, reason: '--fps says so' };
  if (given && !(given.value > 0 && given.value < Infinity)) throw new UsageError('--fps must be above 0');
  const [first, ...others] = [given, reading.statedFps, timedFps(reading, options)].filter(
    (each) => each !== undefined,
  );
  const rival = first && others.find(({ value }) => Math.abs(value / first.value - 1) > SAME_RATE_TOLERANCE);
  if (!rival) return first;
  return { ...first, reason: `${first.reason}, though the file points to ${formatFps(rival.value)} (${rival.reason})` };
}

function timedFps(reading: Reading, options: TraceOptions): Evidence<number> | undefined {
  const known = options.timeUnit ?? reading.timeUnit;
  for (const unit of known ? [known] : (Object.keys(TIME_UNITS_PER_SECOND) as TimeUnit[])) {
    const rate = measureFrameRate(reading.times, TIME_UNITS_PER_SECOND[unit]);
    if (!rate) return undefined;
    if (!known && (rate.fps < PLAUSIBLE_FPS.min || rate.fps > PLAUSIBLE_FPS.max || rate.fps === 1)) continue;
    if (reading.timesAreDoubtful && !rate.isUsual) continue;
    const overruled =
      reading.timeUnit && reading.timeUnit !== unit
        ? ` though the file points to ${TIME_UNIT_NAMES[reading.timeUnit]}`
        : '';
    const source = `${reading.timeSource}, read as ${TIME_UNIT_NAMES[unit]}${overruled},`;
    if (rate.isEven) return { value: rate.fps, reason: `${source} step at that rate` };
    const verdict = rate.isUsual ? 'and apart from jitter and gaps fit that usual rate' : 'and fit no usual rate';
    return { value: rate.fps, reason: `${source} are uneven, average ${formatFps(rate.meanFps)} ${verdict}` };
  }
  return undefined;
}
