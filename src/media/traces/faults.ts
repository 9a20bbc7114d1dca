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
