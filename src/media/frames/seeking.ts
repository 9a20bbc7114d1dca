import { countUpTo } from '../../base/sorted.js';
import { START, type Cursors, type Entry, type Frame, type Programme } from './programme.js';

/** Times are given to the millisecond. */
const SLACK_MS = 1;
/** How far before its target a search begins, at each try. */
const LOOK_BACK_MS = [2000, 6000, 20_000, 60_000];
/** A timeline that is an estimate may put a search this much too early before it is aimed again. */
const EARLY_MS_MAX = 10_000;
const AIMS_MAX = 4;

/** The key frame at or before a time. Where a minute has none, it is the frame at that time. */
export async function entryAt(programme: Programme, cursors: Cursors, timeMs: number): Promise<Entry> {
  const { keys } = programme;
  if (timeMs <= 0) return START;
  if (keys) {
    const at = countUpTo(keys.timesMs, timeMs + SLACK_MS) - 1;
    return at <= 0 ? START : { timeMs: keys.timesMs[at]!, place: keys.places[at]! };
  }
  let fallback = START;
  for (const backMs of LOOK_BACK_MS) {
    const { key, last, isFromStart } = await search(programme, cursors, timeMs - backMs, timeMs);
    if (key || isFromStart) return key ?? START;
    fallback = last ?? fallback;
  }
  return fallback;
}

/** Reads from about one time to another, for the last key frame and the last frame. */
async function search(programme: Programme, cursors: Cursors, fromMs: number, toMs: number) {
  let aimMs = fromMs;
  for (let aims = 1; ; aims++) {
    const place = aimMs > 0 ? Math.floor(programme.timeline.offsetAt(aimMs)) : 0;
    let [key, last]: (Entry | undefined)[] = [];
    let earlyMs = 0;
    for await (const frame of programme.frames(cursors, { timeMs: -Infinity, place }, true)) {
      earlyMs = last || aims === AIMS_MAX ? 0 : fromMs - frame.showMs;
      if (earlyMs > EARLY_MS_MAX || frame.dueMs > toMs + SLACK_MS) break;
      if (frame.showMs > toMs + SLACK_MS) continue;
      last = { timeMs: frame.showMs, place: frame.place };
      if (frame.isKey) key = last;
    }
    if (earlyMs <= EARLY_MS_MAX) return { key, last, isFromStart: place === 0 };
    aimMs += earlyMs;
  }
}

/** The frames from an entry on, without those that precede it or that cannot be decoded from there. */
export function framesFrom(programme: Programme, cursors: Cursors, entry: Entry, firstTrackOnly = false) {
  const frames = programme.frames(cursors, entry, firstTrackOnly);
  return entry === START || programme.tracks[0]!.codec === 'mp2t' ? frames : notBefore(entry.timeMs - SLACK_MS, frames);
}

async function* notBefore(timeMs: number, frames: AsyncIterable<Frame>): AsyncGenerator<Frame, void> {
  let hasKey = false;
  for await (const frame of frames) {
    if (frame.showMs < timeMs) continue;
    if (frame.track === 0) hasKey ||= frame.isKey;
    if (frame.track > 0 || hasKey) yield frame;
  }
}
