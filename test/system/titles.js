import { createCipheriv } from 'node:crypto';
import { Timeline } from '../../dist/media/timeline.js';

const NOISE = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(16 << 20));
const FPS = 4;

/** 30 to 70 s, unless it is given `seconds`, at 40 to 100 kB/s, in scenes whose rates differ up to fourfold. Each version is another run of noise. */
export class Title {
  versions = [];

  constructor(path, isAdded, random, seconds = undefined) {
    const meanBytes = (40e3 + 60e3 * random()) / FPS;
    let scene = 1;
    const frames = Array.from({ length: Math.floor(FPS * (seconds ?? 30 + 40 * random())) }, () => {
      if (random() < 1 / (6 * FPS)) scene = 2 ** (2 * random() - 1);
      return Math.round(meanBytes * scene * (0.75 + random() / 2));
    });
    Object.assign(this, { path, isAdded, timeline: Timeline.ofFrames(frames, FPS) });
    this.sizeBytes = this.timeline.endByte;
    this.change(random);
  }

  change(random) {
    const from = Math.floor(random() * (NOISE.length - this.sizeBytes));
    this.versions.push(NOISE.subarray(from, from + this.sizeBytes));
  }
}
