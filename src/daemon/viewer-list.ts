import type { ViewerRow } from '../dashboard/overview.js';
import { paceOf } from '../scheduler/reservation.js';
import type { Watcher } from './audience.js';
import { DiskNames } from './disk-names.js';
import type { StatusParts } from './status.js';

const LISTED_MAX = 50;
/** The scheduler's figures for one viewer are taken at slightly different times. */
const END_SLACK_MS = 100;

type Parts = Pick<StatusParts, 'engine' | 'drives' | 'viewers'>;
type Lead = Pick<ViewerRow, 'state' | 'leadMs' | 'sentLeadMs'>;

/** The viewers who are nearest to running dry come first. */
export function viewerRowsOf({ engine, drives, viewers }: Parts): ViewerRow[] {
  const nowMs = engine.clock.now();
  const names = new DiskNames(drives);
  const order = ['playing', 'starting', 'buffered', 'paused', 'away'];
  return viewers
    .all()
    .map((place) => ({ place, lead: leadOf(place, nowMs) }))
    .sort(
      ({ lead: a }, { lead: b }) =>
        order.indexOf(a.state) - order.indexOf(b.state) || (a.leadMs ?? 0) - (b.leadMs ?? 0),
    )
    .slice(0, LISTED_MAX)
    .map(({ place: { viewing, client, arrivedAtMs }, lead }) => ({
      title: viewing.title.path,
      client: client.address,
      disks: viewing.seating.group.map(({ id }) => names.of(id)),
      bytesPerSecond: Math.round(viewing.playable?.timeline.meanBytesPerSecond ?? 0),
      watchedMs: Math.round(nowMs - arrivedAtMs),
      ...lead,
    }));
}

/** Of those who are playing and have more to be read. Null if there are none. */
export function leastLeadMs({ engine, viewers }: Parts): number | null {
  const nowMs = engine.clock.now();
  let leastMs = Infinity;
  for (const place of viewers.all()) {
    const { state, leadMs } = leadOf(place, nowMs);
    if (state === 'playing') leastMs = Math.min(leastMs, leadMs!);
  }
  return leastMs === Infinity ? null : leastMs;
}

function leadOf({ seat, feed: resting, viewing }: Watcher, nowMs: number): Lead {
  const feed = seat?.feed ?? resting;
  const { playable } = viewing;
  if (!feed || !playable) return { state: seat ? 'starting' : 'away', leadMs: null, sentLeadMs: null };
  // This also brings the deadline up to date.
  const isPaused = feed.isPaused();
  const sentLeadMs = Math.round(feed.takenLeadMs());
  const { deadlineMs } = viewing;
  if (deadlineMs === Infinity && sentLeadMs === 0 && !isPaused)
    return { state: 'starting', leadMs: null, sentLeadMs: null };
  const leadMs = Math.max(sentLeadMs, deadlineMs === Infinity ? 0 : Math.round(deadlineMs - nowMs));
  const { timeline } = playable;
  const unsentMs = (timeline.durationMs - timeline.timeAt(feed.position)) / paceOf(playable);
  const hasAll = leadMs + END_SLACK_MS >= sentLeadMs + unsentMs;
  return { state: isPaused ? 'paused' : hasAll ? 'buffered' : 'playing', leadMs, sentLeadMs };
}
