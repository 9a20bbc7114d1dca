// WAV. The header states the byte rate, which is exact for uncompressed sound. Other codecs are left to ffprobe.

import { steadyTimeline } from '../landmarks.js';
import { SMALL_READ_BYTES } from '../media-file.js';
import type { Container } from './container.js';
import { chunksIn, isRiff, isUnstated } from './riff.js';

export const wav: Container = {
  name: 'wav',
  extensions: [],
  recognises: (head) => isRiff(head, 'WAVE'),

  async survey(file) {
    const head = await file.read(0, SMALL_READ_BYTES);
    const chunks = chunksIn(head);
    const format = chunks.get('fmt ');
    const data = chunks.get('data');
    if (!format || !data) return { accuracy: 'foreign' };
    const endByte = isUnstated(data) ? file.sizeBytes : data.end;
    if (endByte > file.sizeBytes) file.noteTruncation();

    const samplesPerSecond = head.readUInt32LE(format.bodyStart + 4);
    const bytesPerSecond = head.readUInt32LE(format.bodyStart + 8);
    const blockBytes = head.readUInt16LE(format.bodyStart + 12);
    const durationMs = (1000 * (endByte - data.bodyStart)) / bytesPerSecond;
    return {
      timeline: steadyTimeline(data.bodyStart, endByte, durationMs, file.sizeBytes),
      accuracy: bytesPerSecond === samplesPerSecond * blockBytes ? 'exact' : 'foreign',
    };
  },
};
