import { createHmac } from 'node:crypto';
import { isSameSecret } from '../access/token.js';

type Purpose = 'presence' | 'call';

/** A value as text that is fit for a header, and that only a holder of the key can have written. Anyone can read it. */
export function seal(purpose: Purpose, value: unknown, key: string): string {
  const body = Buffer.from(JSON.stringify(value)).toString('base64url');
  return `${body}.${markOf(purpose, body, key)}`;
}

/** Undefined unless it was sealed with this key. */
export function unseal(purpose: Purpose, text: string, key: string): unknown {
  const [body = '', mark = ''] = text.split('.');
  if (!isSameSecret(mark, markOf(purpose, body, key))) return undefined;
  try {
    return JSON.parse(Buffer.from(body, 'base64url').toString());
  } catch {
    return undefined;
  }
}

function markOf(purpose: Purpose, body: string, key: string): string {
  return createHmac('sha256', key).update(`${purpose} ${body}`).digest('base64url');
}
