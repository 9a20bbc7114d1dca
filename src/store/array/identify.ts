import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { decodeMarker, laterFormat, MARKER, RECORD_BYTES_MAX } from './format.js';

export interface Identity {
  readonly id: string;
  readonly marker: Uint8Array;
  readonly device: number;
  /** Equal for two paths to one folder. */
  readonly place: string;
}

type Answer = Omit<Identity, 'id'> | { code: string | undefined; message: string };

const LOOK = `
  const fs = require('node:fs');
  const { parentPort, workerData: { folder, markerPath, bytesMax } } = require('node:worker_threads');
  let descriptor, answer;
  try {
    const { dev, ino } = fs.statSync(folder, { bigint: true });
    descriptor = fs.openSync(markerPath, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    const bytes = new Uint8Array(bytesMax);
    answer = { marker: bytes.slice(0, fs.readSync(descriptor, bytes)), device: Number(dev), place: dev + '-' + ino };
  } catch ({ code, message }) {
    answer = { code, message };
  }
  if (descriptor !== undefined) fs.closeSync(descriptor);
  parentPort.postMessage(answer);
`;

/**
 * Reads a folder's marker, or rejects with what is wrong and the cure. The folder has no scheduler until its device is
 * known, and four sleeping disks would fill libuv's pool, so this takes a short-lived thread of its own.
 */
export async function identify(folder: string): Promise<Identity> {
  const markerPath = join(folder, MARKER);
  const workerData = { folder, markerPath, bytesMax: RECORD_BYTES_MAX };
  const worker = new Worker(LOOK, { eval: true, execArgv: [], workerData });
  const [answer] = (await once(worker, 'message')) as [Answer];
  if ('message' in answer) {
    if (answer.code !== 'ENOENT') throw new Error(`cannot read the marker of ${folder}: ${answer.message}`);
    throw new Error(`${folder} has no marker; mount the disk, or if it is new, run: rondo disk init ${folder}`);
  }
  const marker = decodeMarker(answer.marker);
  if (marker.kind === 'later') throw new Error(laterFormat(folder, marker.format));
  if (marker.kind === 'corrupt')
    throw new Error(`${markerPath} is corrupt; to restore it, run: rondo disk init ${folder}`);
  return { ...answer, id: marker.id };
}
