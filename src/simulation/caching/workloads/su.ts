// Su, Katto, Nishikawa, Murakami and Yasuda (2003), sections 5.1 and 5.2.3. The paper counts requests and gives no
// arrival rate, so here one comes each second and takes no time: no title is pinned but the one requested.
import { seededRandom } from '../../../base/random.js';
import { sampler, zipfShares } from '../../zipf.js';
import type { Workload, WorkloadTitle } from '../workload.js';

const STREAMS = 1000;
const WEB_OBJECTS = 10_000;
const WEB_OBJECT_BYTES = 60_000;
const SEGMENT_BYTES = 48_000;
const ZIPF = 0.8;
const RISING_REQUESTS = 50_000;

/** With this much of its start cached, a request is a partial hit. */
export const SU_BUFFER_BYTES = 240_000;

/** Streams of 1 to 10 minutes at 64 kbit/s. A viewer stops after any segment, each as likely as another. */
export function suStreams(seed: number, { requests = 20_000 } = {}): Workload {
  return generate(seed, requests, 0, () => 1);
}

/** The same streams, then web objects. Requests for streams rise from 5% of those for web objects until they equal them. */
export function suMixed(seed: number, { requests = 100_000 } = {}): Workload {
  return generate(seed, requests, WEB_OBJECTS, (request) => {
    const ratio = Math.min(1, 0.05 + (0.95 * request) / RISING_REQUESTS);
    return ratio / (1 + ratio);
  });
}

function generate(seed: number, requests: number, webObjects: number, streamShareAt: (request: number) => number) {
  const titleRandom = seededRandom(2 * seed);
  const streams = Array.from({ length: STREAMS }, (_, rank): WorkloadTitle => {
    const sizeBytes = SEGMENT_BYTES * (10 + Math.floor(91 * titleRandom()));
    return { key: `stream-${rank}`, sizeBytes, segmentBytes: SEGMENT_BYTES, bytesPerSecond: 8000 };
  });
  const objects = Array.from({ length: webObjects }, (_, rank): WorkloadTitle => {
    return { key: `object-${rank}`, sizeBytes: WEB_OBJECT_BYTES, segmentBytes: WEB_OBJECT_BYTES, bytesPerSecond: 0 };
  });
  const titles = [...streams, ...objects];
  return {
    titles,
    forEach(take) {
      const random = seededRandom(2 * seed + 1);
      const drawStream = sampler(zipfShares(STREAMS, ZIPF), random);
      const drawObject = sampler(zipfShares(webObjects, ZIPF), random);
      for (let request = 0; request < requests; request++) {
        const index = random() < streamShareAt(request) ? drawStream() : STREAMS + drawObject();
        const { sizeBytes, segmentBytes } = titles[index]!;
        const segments = 1 + Math.floor((random() * sizeBytes) / segmentBytes);
        take(1000 * request, index, 0, segments * segmentBytes, 0, true);
      }
    },
  } satisfies Workload;
}
