import type { Clock } from '../base/clock.js';
import type { ByteSource, Survey } from '../media/survey.js';
import { surveyFile } from '../media/survey-file.js';
import { Timeline } from '../media/timeline.js';
import { askRange } from './origin-range.js';
import { UpstreamError, type Upstream } from './origin/upstream.js';
import type { Demand, Relay } from './relay.js';

/** A viewer is waiting, and is better served with an estimate than later. */
const SURVEY_MS_MAX = 5000;
/** From an origin that ignores ranges, an index is read only if it lies within this much of the start. */
const SEQUENTIAL_BYTES_MAX = 8 << 20;

export interface Surveying {
  readonly clock: Clock;
  readonly upstream: Upstream;
  readonly fallbackBytesPerSecond: number;
}

/** A title's timeline from its container's index, which is fetched by range. It never rejects. */
export async function surveyAtOrigin(relay: Relay, { clock, upstream, fallbackBytesPerSecond }: Surveying) {
  const { notes, title } = relay.entry;
  const { sizeBytes } = title;
  const aborting = new AbortController();
  const { signal } = aborting;
  const timer = clock.after(SURVEY_MS_MAX, () => aborting.abort());
  const source: ByteSource = {
    sizeBytes,
    async read(offset, length) {
      const end = Math.min(sizeBytes, offset + length);
      if (end <= offset) return new Uint8Array();
      const { takesRanges, canRefetch } = relay.entry;
      const [first, last] = [offset, end - 1].map((at) => Math.floor(at / title.segmentBytes)) as [number, number];
      const isAtHand = (index: number) => relay.arrived.has(index) || relay.isComing(index);
      const isNear = last - first < 2 && isAtHand(first) && isAtHand(last);
      if (takesRanges && canRefetch && !isNear) return readRange(upstream, relay, offset, end, signal);
      if (end <= SEQUENTIAL_BYTES_MAX || relay.arrived.has(first) || takesRanges) {
        return readPieces(relay, offset, end, signal);
      }
      throw new UpstreamError('the origin ignores ranges', 'refused');
    },
  };
  try {
    const survey = await surveyFile(notes.path.split('?')[0]!, source, { effort: 'quick', fallbackBytesPerSecond });
    return { survey, isLasting: true };
  } catch {
    const timeline = Timeline.constant(sizeBytes, fallbackBytesPerSecond);
    const survey: Survey = { container: 'unknown', timeline, rough: true, improvable: true };
    return { survey, isLasting: !relay.entry.takesRanges || !relay.entry.canRefetch };
  } finally {
    timer.cancel();
  }
}

async function readRange(upstream: Upstream, { entry }: Relay, from: number, to: number, signal: AbortSignal) {
  const { answer, description } = await askRange(upstream, entry, [from, to], signal);
  if (description.from !== from || description.to !== to) {
    answer.discard();
    throw new UpstreamError('the origin ignores ranges', 'refused');
  }
  const chunks: Uint8Array[] = [];
  for await (const chunk of answer.body) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Waits for bytes that are on their way into memory. */
function readPieces(relay: Relay, from: number, to: number, signal: AbortSignal): Promise<Uint8Array> {
  const { segmentBytes } = relay.entry.title;
  const bytes = new Uint8Array(to - from);
  const wantTo = Math.ceil(to / segmentBytes);
  let position = from;
  return new Promise((resolve, reject) => {
    const onChange = () => {
      for (; position < to; demand.at = Math.floor(position / segmentBytes)) {
        const piece = relay.pieces.get(demand.at);
        const base = demand.at * segmentBytes;
        const end = Math.min(to, base + (piece?.filledBytes ?? 0));
        if (!piece || end <= position) break;
        bytes.set(piece.bytes.subarray(position - base, end - base), position - from);
        position = end;
      }
      if (position < to && !signal.aborted && !relay.setbacks.error) return relay.supply(demand);
      relay.demands.delete(demand);
      signal.removeEventListener('abort', onChange);
      if (position < to) reject(new UpstreamError('the index did not come in time', 'stalled'));
      else resolve(bytes);
    };
    const demand: Demand = { at: Math.floor(from / segmentBytes), nearTo: wantTo, wantTo, usesDisk: false, onChange };
    relay.demands.add(demand);
    signal.addEventListener('abort', onChange);
    onChange();
  });
}
