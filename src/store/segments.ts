/** Tells the pieces of an HLS or DASH presentation from titles, where the two have the same extension. */
import { fileTypeOf } from '../media/file-types.js';
import type { Survey } from '../media/survey.js';
import type { FileEntry } from './tree.js';

/** Packagers cut pieces of 2 to 10 s, and longer ones where key frames are far apart. */
const SEGMENT_MS_MAX = 30_000;
/** Ten seconds at 100 Mbit/s. A larger file is a title without being read. */
const SEGMENT_BYTES_MAX = 125_000_000;

export function isPresentationPlaylist(name: string): boolean {
  return /\.(m3u8|mpd)$/i.test(name);
}

export function isBrief(survey: Survey): boolean {
  return (survey.timeline?.durationMs ?? 0) <= SEGMENT_MS_MAX;
}

/** Whether it takes its folder's listing, and perhaps a survey, to tell what the file is. */
export function looksLikeSegment(entry: Pick<FileEntry, 'name' | 'sizeBytes'>): boolean {
  return entry.sizeBytes <= SEGMENT_BYTES_MAX && /\.(ts|aac|mp4|m4a|m4v|mp3|ac3|ec3|webm)$/i.test(entry.name);
}

export function mayBeSegment(entry: FileEntry): boolean {
  return entry.folder.hasPlaylist === true && looksLikeSegment(entry);
}

export function isSurveyable(entry: FileEntry): boolean {
  return fileTypeOf(entry.name).role === 'title';
}

/** What may be a segment is taken for one until its survey says otherwise. */
export function isStreamed(entry: FileEntry): boolean {
  return isSurveyable(entry) && !(mayBeSegment(entry) && (entry.surveyed === 'no' || entry.brief));
}
