// MP4 and QuickTime, timed by the sample tables, or by the fragments and their indexes.
// mp4box gives the same offsets, but makes an object of every sample in one synchronous call: for a three-hour file
// that took over a second and about 300 MB of heap.

import type { MediaFile } from '../media-file.js';
import { READ_BYTES_MAX } from '../survey.js';
import type { Container } from './container.js';
import { boxIn, parseBox, searchBox, type Box } from './mp4/boxes.js';
import { fromSegmentIndex } from './mp4/fragment-index.js';
import { surveyFragments } from './mp4/fragmented.js';
import { readMovie } from './mp4/movie.js';
import { readSampleTables } from './mp4/sample-tables.js';
import { combineTracks } from './mp4/track-demand.js';

const FIRST_BOXES = new Set(['ftyp', 'styp', 'moov', 'moof', 'sidx', 'mdat', 'free', 'skip', 'wide', 'pnot']);
const LEADING_BOXES_MAX = 256;

/** How far from the end a full survey searches for a movie box that the chain of boxes does not lead to. */
const SEARCH_BYTES_MAX = 16 << 20;

export const mp4: Container = {
  name: 'mp4',
  extensions: ['.mp4', '.m4v', '.m4a', '.m4b', '.mov', '.3gp'],
  recognises: (head) => FIRST_BOXES.has(parseBox(head, 0, Infinity)?.type ?? ''),

  async survey(file) {
    const first = await findIndex(file);
    if (!first) {
      file.noteDamage('has no index (moov box): it may be cut short, or still being written');
      return { accuracy: file.sizeBytes > READ_BYTES_MAX ? 'provisional' : 'rough' };
    }
    // A media segment's time scales are in its initialization segment, which is another file.
    if (first.type === 'moof') return { accuracy: 'rough' };
    if (first.type === 'sidx') return { timeline: await fromSegmentIndex(file, first), accuracy: 'rough' };

    if (first.end > file.sizeBytes) file.noteTruncation();
    const movie = await readMovie(file, first);
    if (movie.tracks.length === 0) return { accuracy: 'nothing to play' };
    const demands = await readSampleTables(file, movie);
    if (movie.isFragmented) return surveyFragments(file, movie, demands, first.end);
    return combineTracks(file, demands);
  },
};

/** The movie box, or in a lone media segment its segment index or first fragment. */
export async function findIndex(file: MediaFile): Promise<Box | undefined> {
  let sidx: Box | undefined;
  let aheadEnd: number | undefined;
  for (let offset = file.startByte, count = 0; count < LEADING_BOXES_MAX; count++) {
    const box = await boxIn(file, offset, aheadEnd);
    if (!box) break;
    if (box.type === 'moov') return box;
    if (box.type === 'moof') return sidx ?? box;
    if (box.type === 'sidx') sidx ??= box;
    // What follows the media is the index, so one read should take as much of it as it can.
    aheadEnd = box.type === 'mdat' ? file.sizeBytes : undefined;
    offset = box.end;
  }
  const searchBytes = file.effort === 'full' ? SEARCH_BYTES_MAX : READ_BYTES_MAX;
  const moov = await searchBox(file, 'moov', 'mvhd', Math.max(0, file.sizeBytes - searchBytes), file.sizeBytes);
  if (moov) file.noteDamage('has a box of the wrong length before its index');
  return moov;
}
