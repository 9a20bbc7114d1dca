import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seededRandom } from '../../../src/base/random.js';
import { loadTrace } from '../../../src/media/traces/load-trace.js';
import { scratchFolder } from '../../support/scratch.js';

export const BARE = { unit: 'bytes', fps: 25 };

const random = seededRandom(7);
export const SIZES = Array.from({ length: 48 }, (_, frame) => Math.ceil((frame % 12 ? 2500 : 20_000) * random()) + 100);

const typeOf = (frame) => 'IPBBPBBPBBBB'[frame % 12];

/** The place in display order of each frame in decode order. */
const shown = (frame) => (frame === 0 ? 0 : frame % 3 === 1 ? frame + 2 : frame - 1);

/** Made-up frames of SIZES at 25 a second, as rows of cells, with the options that each layout needs. */
export const LAYOUTS = {
  'one size a line': { options: BARE, rows: SIZES.map((bytes) => [bytes]) },
  openWNS: { options: { fps: 25 }, rows: SIZES.map((bytes, frame) => [8 * bytes, (35 + frame / 7).toFixed(6)]) },
  'TU Berlin verbose': { rows: SIZES.map((bytes, frame) => [frame + 1, typeOf(frame), 40 * shown(frame), bytes]) },
  'Arizona State verbose': {
    rows: SIZES.map((bytes, frame) => [
      shown(frame),
      (40 * shown(frame)).toFixed(5),
      typeOf(frame),
      8 * bytes,
      '41.250',
      '44.125',
      '45.375',
    ]),
  },
  'Cisco syncodecs': { rows: SIZES.map((bytes, frame) => [frame, 'U', '0.0', (frame / 25).toFixed(6), bytes]) },
  EvalVid: {
    rows: SIZES.map((bytes, frame) => [
      frame + 1,
      frame ? 'P' : 'H',
      bytes,
      Math.ceil(bytes / 1024),
      (frame / 25).toFixed(3),
    ]),
  },
  'Octopus layered': {
    options: { fps: 25 },
    rows: SIZES.flatMap((bytes, frame) =>
      [60, 40, bytes - 100].map((part, layer) => [900, frame, layer, part, 300 * (layer + 1), '9.25']),
    ),
  },
  'ffprobe CSV': {
    rows: SIZES.map((bytes, frame) => {
      const stamps = [shown(frame), frame - 1, 1].flatMap((ticks) => [512 * ticks, (ticks / 25).toFixed(6)]);
      return ['packet', 'video', 0, ...stamps, bytes, 30_000 * frame, frame % 12 ? '__' : 'K_'];
    }),
  },
};

export const textOf = (rows, separator = '\t') => `${rows.map((row) => row.join(separator)).join('\n')}\n`;

/** Loads contents through one scratch file, and gives the sizes as a plain array. */
export function loader() {
  const path = join(scratchFolder(), 'trace');
  return async (content, options = {}) => {
    writeFileSync(path, content);
    const trace = await loadTrace(path, options);
    return { ...trace, sizes: [...trace.frameBytes], said: trace.assumptions.join(' ') };
  };
}

export const load = (content, options = {}) => loader()(content, options);

export const failureOf = (loading) =>
  loading.then(
    () => Promise.reject(new Error('the file was accepted')),
    (error) => error,
  );
