const months = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const forms = [
  /^[a-z]{3,9}, (?<day>\d\d?)[ -](?<month>[a-z]{3})[ -](?<year>\d\d|\d{4}) (?<time>\d\d:\d\d:\d\d) (gmt|utc|\+0000)$/,
  /^[a-z]{3} (?<month>[a-z]{3}) {1,2}(?<day>\d\d?) (?<time>\d\d:\d\d:\d\d) (?<year>\d{4})$/,
];

/** Milliseconds since the epoch, for the three forms of RFC 9110, section 5.6.7. Date.parse takes almost anything. */
export function parseHttpDate(text: string | undefined): number | undefined {
  const lower = text?.toLowerCase() ?? '';
  const parts = forms.map((form) => form.exec(lower)?.groups).find(Boolean);
  if (!parts) return undefined;
  const { day, month, year, time } = parts as Record<'day' | 'month' | 'year' | 'time', string>;
  const century = year.length === 4 ? '' : Number(year) < 70 ? '20' : '19';
  const monthNumber = String(months.indexOf(month) + 1);
  const date = new Date(`${century}${year}-${monthNumber.padStart(2, '0')}-${day.padStart(2, '0')}T${time}Z`);
  return date.getUTCDate() === Number(day) ? date.getTime() : undefined;
}
