// AVI. Only the header is read, for a steady rate over the stated duration. The packets are left to ffprobe.

import { steadyTimeline } from '../landmarks.js';
import { SMALL_READ_BYTES } from '../media-file.js';
import type { Container } from './container.js';
import { chunksIn, isRiff, isUnstated } from './riff.js';

export const avi: Container = {
  name: 'avi',
  extensions: ['.avi'],
  recognises: (head) => isRiff(head, 'AVI '),

  async survey(file) {
    const head = await file.read(0, SMALL_READ_BYTES);
    const chunks = chunksIn(head);
    const stream = chunks.get('strh');
    const media = chunks.get('movi');
    if (!stream || !media || isUnstated(media)) return { accuracy: 'foreign' };
    if (media.end > file.sizeBytes) file.noteTruncation();

    // The main header counts only the first gigabyte of an OpenDML file, whereas a stream's header counts all of it.
    const field = (at: number) => head.readUInt32LE(stream.bodyStart + at);
    const [scale, rate, length] = [field(20), field(24), field(32)];
    const continues = file.sizeBytes > 8 + head.readUInt32LE(4);
    const endByte = continues ? file.sizeBytes : media.end;
    const timeline = steadyTimeline(media.bodyStart, endByte, (1000 * length * scale) / rate, file.sizeBytes);
    return { timeline, accuracy: 'foreign' };
  },
};
