import { buffer } from 'node:stream/consumers';
import type { ByteSource } from '../../media/survey.js';
import { UpstreamError, type Upstream } from '../origin/upstream.js';
import type { Demand } from './demand.js';
import { askRange } from './origin-range.js';
import type { Relay } from './relay.js';

/** From an origin that ignores ranges, nothing is read that lies further than this from the start. */
const SEQUENTIAL_BYTES_MAX = 8 << 20;

/**
 * Reads a title's index. A probe is a request of its own. A long read goes through the relay, since the viewer will
 * want the same bytes next.
 */
export function originSource(relay: Relay, upstream: Upstream, signal: AbortSignal): ByteSource {
  const { entry, stock } = relay;
  const { sizeBytes, segmentBytes } = entry.title;
  const isAtHand = (offset: number) => {
    const index = Math.floor(offset / segmentBytes);
    return stock.arrived.has(index) || relay.isComing(index);
  };
  return {
    sizeBytes,
    async read(from, length) {
      const to = Math.min(sizeBytes, from + length);
      if (to <= from) return new Uint8Array();
      if (entry.takesRanges && entry.canRefetch) {
        const isProbe = to - from < segmentBytes / 2 && !(isAtHand(from) && isAtHand(to - 1));
        if (isProbe) return readRange(relay, upstream, from, to, signal);
      } else if (to > SEQUENTIAL_BYTES_MAX) {
        throw new UpstreamError('the origin ignores ranges', 'refused');
      }
      return readPieces(relay, from, to, signal);
    },
  };
}

async function readRange({ entry }: Relay, upstream: Upstream, from: number, to: number, signal: AbortSignal) {
  const { answer, description } = await askRange(upstream, entry, [from, to], signal);
  if (description.from === from && description.to === to) return buffer(answer.body);
  answer.discard();
  throw new UpstreamError('the origin ignores ranges', 'refused');
}

function readPieces(relay: Relay, from: number, to: number, signal: AbortSignal): Promise<Uint8Array> {
  const { stock, setbacks } = relay;
  const { segmentBytes } = relay.entry.title;
  const bytes = new Uint8Array(to - from);
  const wantTo = Math.ceil(to / segmentBytes);
  let position = from;
  return new Promise((resolve, reject) => {
    const onChange = () => {
      for (let part; (part = stock.bytesAt(position, to)); position += part.length) bytes.set(part, position - from);
      demand.at = Math.floor(position / segmentBytes);
      if (position < to && !signal.aborted && !setbacks.error) return relay.supply(demand);
      // The fetch is left to finish its segment, which the viewer is about to read.
      relay.demands.delete(demand);
      signal.removeEventListener('abort', onChange);
      if (position < to) reject(setbacks.error ?? new UpstreamError('the index did not come in time', 'stalled'));
      else resolve(bytes);
    };
    const demand: Demand = { at: 0, nearTo: wantTo, wantTo, usesDisk: false, onChange };
    relay.demands.add(demand);
    signal.addEventListener('abort', onChange);
    onChange();
  });
}
