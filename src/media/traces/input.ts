// A trace's bytes, from a file, a pipe or standard input. They are read once, since a pipe cannot be read again.

import { open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../base/errors.js';
import { formatSize } from '../../base/units.js';
import { SIGNATURE_BYTES } from '../containers/container.js';
import { expandedBytesMax, TEXT_BYTES_MAX } from './limits.js';

const CHUNK_BYTES = 256 << 10;

export interface Input {
  /** The first SIGNATURE_BYTES or more, after unpacking, unless the input is shorter. */
  readonly head: Buffer;
  /** Everything, the head included. */
  readonly chunks: AsyncIterable<Buffer>;
  readonly isGzipped: boolean;
  /** It can be opened again by its path, and read in any order. */
  readonly isRegularFile: boolean;
  close(): void;
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

export async function openInput(path: string, onProgress: (share: number) => void): Promise<Input> {
  const { stream, sizeBytes } = path === '-' ? { stream: process.stdin, sizeBytes: undefined } : await openFile(path);
  let readBytes = 0;
  async function* counted() {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      readBytes += chunk.length;
      if (sizeBytes) onProgress(Math.min(1, readBytes / sizeBytes));
      yield chunk;
    }
  }
  const close = () => void stream.destroy();
  try {
    const raw = await peek(counted());
    const isGzipped = isGzip(raw.head);
    const content = isGzipped ? await peek(gunzip(raw.chunks, () => expandedBytesMax(readBytes))) : raw;
    return { ...content, isGzipped, isRegularFile: sizeBytes !== undefined, close };
  } catch (error) {
    close();
    throw error;
  }
}

async function openFile(path: string): Promise<{ stream: Readable; sizeBytes: number | undefined }> {
  const file = await open(path);
  const stream = file.createReadStream({ highWaterMark: CHUNK_BYTES });
  const stats = await file.stat();
  return { stream, sizeBytes: stats.isFile() ? stats.size : undefined };
}

async function peek(source: AsyncGenerator<Buffer>): Promise<{ head: Buffer; chunks: AsyncIterable<Buffer> }> {
  let head = Buffer.alloc(0);
  while (head.length < SIGNATURE_BYTES) {
    const next = await source.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* chunks() {
    let totalBytes = head.length;
    yield head;
    for await (const chunk of source) {
      totalBytes += chunk.length;
      if (totalBytes > TEXT_BYTES_MAX) throw new Error(`is longer than the limit of ${formatSize(TEXT_BYTES_MAX)}`);
      yield chunk;
    }
  }
  return { head, chunks: chunks() };
}

async function* gunzip(packed: AsyncIterable<Buffer>, bytesMax: () => number): AsyncGenerator<Buffer> {
  // The pipeline's errors reach the loop through its last stream.
  const unpacked = pipeline(Readable.from(packed), createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined);
  let totalBytes = 0;
  try {
    for await (const chunk of unpacked as AsyncIterable<Buffer>) {
      totalBytes += chunk.length;
      if (totalBytes > bytesMax()) throw new Error('expands far more than a trace does; if it is one, gunzip it first');
      yield chunk;
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw new Error(`is a damaged or incomplete gzip file (${messageOf(error)})`, { cause: error });
  }
}
