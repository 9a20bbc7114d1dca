import type { IncomingHttpHeaders } from 'node:http';

const valueLengthMax = 1024;

/** One for each line of a header. Whatever the type says, undici gives an array for any that is repeated. */
export function linesOf(headers: IncomingHttpHeaders, name: string): string[] {
  return [headers[name] ?? []].flat().map((line) => line.trim());
}

/** The items, in lower case, of a header that is a list of plain words. */
export function wordsOf(headers: IncomingHttpHeaders, name: string): string[] {
  return linesOf(headers, name)
    .flatMap((line) => line.split(','))
    .map((word) => word.trim().toLowerCase())
    .filter(Boolean);
}

/** A header that has one value. Undefined if its lines disagree or it is not fit to keep and send on. */
export function valueOf(headers: IncomingHttpHeaders, name: string): string | undefined {
  const [first, ...others] = linesOf(headers, name);
  return first && isSendable(first) && others.every((line) => line === first) ? first : undefined;
}

export function isSendable(value: string): boolean {
  return value.length <= valueLengthMax && /^[\t\x20-\x7e\x80-\xff]*$/.test(value);
}
