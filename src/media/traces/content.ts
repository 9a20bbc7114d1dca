// Tells text from media by content. A name proves nothing: a trace may be called `.ts`.

import { open, stat } from 'node:fs/promises';
import { encodingOf } from '../../base/text.js';
import { SIGNATURE_BYTES } from '../containers/container.js';
import { CONTAINERS } from '../containers/table.js';
import { fileTypeOf } from '../file-types.js';
import { isGzip } from './input.js';

/** Compressed data has about 10% of control characters. A few are a damaged row, which deserves its line number. */
const CONTROL_SHARE_MAX = 0.03;
const CONTROLS_TOLERATED = 4;
const ASCII_SHARE_MIN = 0.25;

const PACKAGES = new Map([
  ['PK\x03\x04', 'a zip archive or a spreadsheet; unpack it, or save it as CSV'],
  ['\xd0\xcf\x11\xe0', 'a spreadsheet; save it as CSV'],
  ['BZh', 'packed with bzip2; unpack it first'],
  ['\xfd7zXZ', 'packed with xz; unpack it first'],
  ['\x28\xb5\x2f\xfd', 'packed with zstd; unpack it first'],
  ['\xff\xfe\0\0', 'UTF-32; save it as UTF-8'],
  ['\0\0\xfe\xff', 'UTF-32; save it as UTF-8'],
]);

export function isText(head: Buffer): boolean {
  const text = new TextDecoder(encodingOf(head)).decode(head.subarray(0, SIGNATURE_BYTES));
  const controls = text.replace(/\P{Cc}|\s/gu, '').length;
  const ascii = text.replace(/[^ -~\s]/g, '').length;
  return controls <= CONTROLS_TOLERATED + CONTROL_SHARE_MAX * text.length && ascii >= ASCII_SHARE_MIN * text.length;
}

/** What a file is and what to do with it, if it is of a kind that may hold a trace but cannot be read. */
export function packagingOf(head: Buffer): string | undefined {
  const start = head.toString('latin1', 0, 8);
  if (head.toString('latin1', 257, 262) === 'ustar') return 'a tar archive; unpack it first';
  return [...PACKAGES].find(([signature]) => start.startsWith(signature))?.[1];
}

/** Whether a path is a regular file of video or audio. False for what cannot be read. */
export async function isMediaFile(path: string): Promise<boolean> {
  const head = path === '-' ? undefined : await headOf(path).catch(() => undefined);
  if (!head || isGzip(head) || isText(head)) return false;
  const { role } = fileTypeOf(path);
  if (role === 'title' || role === 'segment') return true;
  return head.toString('latin1', 0, 3) === 'ID3' || CONTAINERS.some((container) => container.recognises(head));
}

async function headOf(path: string): Promise<Buffer | undefined> {
  if (!(await stat(path)).isFile()) return undefined;
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(SIGNATURE_BYTES), 0, SIGNATURE_BYTES, 0);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}
