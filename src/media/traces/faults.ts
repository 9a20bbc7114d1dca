import { printable } from '../../base/text.js';

const QUOTE_LENGTH_MAX = 60;

/** A piece of a file, fit for a message. */
export function quote(text: string): string {
  const plain = text.replace(/[\t ]+/g, ' ').trim();
  return `"${printable(plain.length > QUOTE_LENGTH_MAX ? `${plain.slice(0, QUOTE_LENGTH_MAX)}...` : plain)}"`;
}

export function lineError(line: number, fault: string): Error {
  return new Error(`line ${line}: ${fault}`);
}

/** "1", "1 and 2", or "1, 2 and 3". */
export function listOf(items: readonly (string | number)[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)!}`;
}

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
