import { InvalidArgumentError, Option, type Command } from 'commander';
import { SEPARATORS, TIME_UNITS_PER_SECOND, type ColumnChoice } from '../media/traces/trace.js';

const FPS_MIN = 0.001;
const FPS_MAX = 100_000;

/** The parsed values are a TraceOptions. */
export function addTraceOptions(command: Command): Command {
  const options = [
    new Option('--fps <N>', 'frames a second, such as 25 or 30000/1001').argParser(parseFps),
    new Option('--unit <UNIT>', 'what the sizes count').choices(['bits', 'bytes']),
    new Option('--size-column <COLUMN>', 'the frame sizes: a number from 1, or a header name').argParser(parseColumn),
    new Option('--time-column <COLUMN>', 'the times, which give the frame rate').argParser(parseColumn),
    new Option('--time-unit <UNIT>', 'what the times count').choices(Object.keys(TIME_UNITS_PER_SECOND)),
    new Option('--frame-column <COLUMN>', 'add up neighbouring rows that agree in this column').argParser(parseColumn),
    new Option('--track-column <COLUMN>', 'the track numbers, in a table of several tracks').argParser(parseColumn),
    new Option('--track <N>', "the track to take, such as ffprobe's stream_index").argParser(parseCount),
    new Option('--encoding <KBITS>', 'the encoding to take from a layered trace, by its kbit/s').argParser(parseCount),
    new Option('--separator <NAME>', 'what separates the columns').choices(Object.keys(SEPARATORS)),
    new Option('--decimal <MARK>', 'the decimal mark; the other may separate thousands').choices(['point', 'comma']),
    new Option('--skip-lines <N>', 'ignore the first N lines').argParser(parseCount),
  ];
  for (const option of options) command.addOption(option.helpGroup('Reading traces:'));
  return command;
}

function parseFps(text: string): number {
  const [, count, per = '1'] = /^(\d+(?:\.\d+)?|\.\d+)(?:\/(\d+))?$/.exec(text.trim()) ?? [];
  const fps = Number(count) / Number(per);
  if (fps >= FPS_MIN && fps <= FPS_MAX) return fps;
  throw new InvalidArgumentError(`Give a rate from ${FPS_MIN} to ${FPS_MAX}, such as 25, 29.97 or 30000/1001.`);
}

function parseColumn(text: string): ColumnChoice {
  if (!/^[-+]?[\d.]*$/.test(text.trim())) return text;
  if (/^[1-9]\d*$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('Give a column number, counted from 1, or a name in the header.');
}

function parseCount(text: string): number {
  if (/^\d{1,15}$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('Give a whole number.');
}
