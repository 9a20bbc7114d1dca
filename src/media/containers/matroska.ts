// Matroska and WebM, timed by the cues, or by the blocks where the cues are absent, broken or too far apart.
// mediabunny reads this container, but its packets carry no file offset.

import { Landmarks, steadyTimeline } from '../landmarks.js';
import { SMALL_READ_BYTES, type MediaFile } from '../media-file.js';
import { READ_BYTES_MAX } from '../survey.js';
import type { Timeline } from '../timeline.js';
import type { Container } from './container.js';
import { clustersIn, scanClusters } from './matroska/clusters.js';
import { readCues } from './matroska/cues.js';
import { ID } from './matroska/elements.js';
import { readSegment, type Segment } from './matroska/segment.js';

/** Muxers close a cluster after a few megabytes at most, and many much sooner. */
const PROBE_BYTES = READ_BYTES_MAX / 2;
const PROBES = 4;

export const matroska: Container = {
  name: 'matroska',
  extensions: ['.mkv', '.mka', '.webm'],
  recognises: (head) => head.length >= 4 && head.readUInt32BE(0) === ID.ebml,

  async survey(file) {
    const segment = await readSegment(file);
    const { firstCluster } = segment;
    if (firstCluster === undefined) return { accuracy: 'nothing to play' };

    // The blocks tell more than the cues, and here they cost no more reads.
    const takesOneRead = file.sizeBytes <= SMALL_READ_BYTES + READ_BYTES_MAX;
    const indexed = takesOneRead ? undefined : await readCues(file, segment, firstCluster);
    if (indexed && (indexed.accuracy === 'exact' || !file.mayScan)) return indexed;
    return file.mayScan
      ? { timeline: await scanClusters(file, segment, firstCluster, file.sizeBytes), accuracy: 'exact' }
      : { timeline: await estimate(file, segment, firstCluster), accuracy: 'provisional' };
  },
};

/** From the clusters that a few probes meet, and the stated duration, or failing those the opening's rate. */
async function estimate(file: MediaFile, segment: Segment, firstCluster: number): Promise<Timeline | undefined> {
  const marks = new Landmarks(file.sizeBytes);
  const mark = async (offset: number, length: number) => {
    for (const { at, ticks } of clustersIn(await file.read(offset, length))) {
      marks.add(ticks * segment.tickMs, offset + at);
      if (file.pacer.due()) await file.pacer.rest();
    }
  };
  await mark(firstCluster, 64);
  const spanBytes = Math.max(0, file.sizeBytes - PROBE_BYTES - firstCluster);
  for (let probe = 1; probe <= PROBES; probe++) {
    await mark(firstCluster + Math.floor((spanBytes * probe) / PROBES), PROBE_BYTES);
  }
  const timeline = marks.finish(segment.isTruncated ? undefined : segment.durationMs);
  if (timeline) return timeline;

  const opening = await scanClusters(
    file,
    segment,
    firstCluster,
    Math.min(file.sizeBytes, firstCluster + READ_BYTES_MAX),
  );
  const durationMs = (1000 * (file.sizeBytes - firstCluster)) / (opening?.meanBytesPerSecond ?? 0);
  return steadyTimeline(firstCluster, file.sizeBytes, durationMs, file.sizeBytes);
}
