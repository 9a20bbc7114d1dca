import { messageOf } from '../base/errors.js';
import type { Entry } from '../cache/titles/entry.js';
import type { Curve, TitleDetail } from '../dashboard/overview.js';
import { HttpError } from '../http/replies.js';
import type { TitleList } from '../http/title-list.js';
import type { Survey } from '../media/survey.js';
import type { ServedTitle } from '../store/shelf.js';
import type { CachedTitles } from './cached-titles.js';
import { DiskNames } from './disk-names.js';
import type { StatusParts } from './status.js';

const CURVE_STEPS_MAX = 400;
const CURVE_STEP_MS_MIN = 1000;
const RANGES_MAX = 200;

export interface DetailParts extends Pick<StatusParts, 'drives' | 'storage'> {
  readonly titles: TitleList;
  readonly cached: CachedTitles | undefined;
}

/** The body of /api/title. A title that has not been surveyed yet is read for it. */
export async function titleDetailOf(parts: DetailParts, path: string | null): Promise<TitleDetail> {
  if (!path) throw new HttpError(400, 'name a title, as in /api/title?path=films/a.mp4');
  const { drives, storage, titles, cached } = parts;
  const listed = titles.describe(path);
  if (!listed) throw new HttpError(404, 'there is no such title');
  const own = storage.shelf.peek(path);
  const entry = own ? undefined : cached?.entryAt(path);
  const names = new DiskNames(drives);
  const places = listed.placement.map(({ disks, state }, index) => ({
    kind: own?.origin === 'added' ? 'added' : entry?.file && index === 0 ? 'cache' : 'replica',
    disks: disks.map((folder) => names.ofFolder(folder)),
    state,
  }));
  const originals = (own?.copies() ?? [])
    .filter(({ stored }) => !stored)
    .map(({ disks }) => ({ kind: 'library', disks: disks.map(({ id }) => names.of(id)), state: 'good' }));
  const { segmentBytes = 0 } = entry?.title ?? {};
  const cachedRanges = (entry?.held.list() ?? [])
    .slice(0, RANGES_MAX)
    .map(([from, to]) => [from * segmentBytes, Math.min(listed.sizeBytes, to * segmentBytes)] as const);
  const detail = { ...listed, places: [...originals, ...places], cachedRanges };
  try {
    const survey = listed.streamed ? await surveyOf(own ?? entry!, storage) : undefined;
    return { ...detail, curve: survey ? curveOf(survey) : null, fault: survey?.damage ?? null };
  } catch (error) {
    // The origin's errors may name it, and its credentials.
    return { ...detail, curve: null, fault: `cannot be read: ${own ? messageOf(error) : 'the origin has failed'}` };
  }
}

async function surveyOf(title: ServedTitle | Entry, { proxy }: DetailParts['storage']): Promise<Survey | undefined> {
  if ('origin' in title) return title.survey();
  if (title.survey) return title.survey.result;
  const { key, target, notes } = title;
  const found = await proxy!.cache.find({ key, target, path: decodeURIComponent(key.split('?')[0]!) }, 0);
  return typeof found === 'object' && found.path === notes.path ? found.survey() : undefined;
}

function curveOf({ timeline, container, rough }: Survey): Curve | null {
  if (!timeline) return null;
  const { durationMs, meanBytesPerSecond } = timeline;
  const steps = Math.max(1, Math.min(CURVE_STEPS_MAX, Math.floor(durationMs / CURVE_STEP_MS_MIN)));
  const stepMs = durationMs / steps;
  const offsets = timeline.offsetsEvery(stepMs, steps);
  const rateIn = (step: number) => Math.round((1000 * (offsets[step + 1]! - offsets[step]!)) / stepMs);
  return {
    ...{ container, rough, durationMs, stepMs },
    meanBytesPerSecond: Math.round(meanBytesPerSecond),
    bytesPerSecond: Array.from({ length: steps }, (_, step) => rateIn(step)),
  };
}
