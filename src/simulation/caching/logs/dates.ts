// Dates as servers, databases and spreadsheets write them. One with no zone is taken as UTC.

export type DateOrder = 'dmy' | 'mdy';

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;
const CLOCK =
  /(?:^|,? |[T:_])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([ap])\.?m\.?)? ?(?:Z|UTC|GMT)?(?: ?([-+])(\d\d):?(\d\d)?)?(?: UTC)?$/i;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)T?(\d\d)(\d\d)(\d\d)(Z?)$/;
const DATE = /^([a-z]{3,9}|\d{1,4})([-/. ]) ?([a-z]{3,9}|\d\d?)[-/., ] ?(\d{1,4})\.?$/i;

/** Milliseconds since the epoch, or NaN. `order` settles a date such as 01/02/2024. A clock time alone is on day 0. */
export function parseDate(written: string, order: DateOrder): number {
  const text = written.replace(/\s+/g, ' ').replace(WEEKDAY, '').replace(COMPACT, '$1-$2-$3 $4:$5:$6$7');
  const clock = CLOCK.exec(text);
  if (!clock) return dayMsOf(text, order);
  const [, hours, minutes, seconds = '0', half, sign, zoneHours = '0', zoneMinutes = '0'] = clock;
  const second = Number(seconds.replace(',', '.'));
  if (Number(hours) > (half ? 12 : 24) || Number(minutes) > 59 || second >= 61) return NaN;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  const zone = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  const dayMs = clock.index === 0 ? 0 : dayMsOf(text.slice(0, clock.index), order);
  return dayMs + 60_000 * (60 * hour + Number(minutes) - zone) + Math.round(1000 * second);
}

function dayMsOf(text: string, order: DateOrder): number {
  const [, first, mark, second = '', third = ''] = DATE.exec(text) ?? [];
  if (first === undefined) return NaN;
  if (/^\d{4}$/.test(first)) return calendarMs(first, second, third);
  // Where dates have points, the day comes first.
  const isMonthFirst = /\D/.test(first) || (order === 'mdy' && mark !== '.' && !/\D/.test(second));
  return isMonthFirst ? calendarMs(third, first, second) : calendarMs(third, second, first);
}

function calendarMs(year: string, month: string, day: string): number {
  if (year.length % 2 === 1) return NaN;
  const index = /\D/.test(month) ? MONTHS.indexOf(month.slice(0, 3).toLowerCase()) : Number(month) - 1;
  const ms = Date.UTC(Number(year) + (year.length === 2 ? 2000 : 0), index, Number(day));
  return new Date(ms).getUTCMonth() === index ? ms : NaN;
}
