/**
 * A title's map between play time and byte offset: to play up to `timesMs[i]`, a viewer needs every byte before
 * `offsets[i]`. It is linear between points. Bytes before the first offset and after the last are headers and indexes.
 */
export class Timeline {
  readonly durationMs: number;
  readonly firstByte: number;
  readonly endByte: number;

  /** Needs two points or more. Times start at 0 and rise, and offsets never fall. */
  constructor(
    readonly timesMs: Float64Array,
    readonly offsets: Float64Array,
  ) {
    if (timesMs.length < 2 || timesMs.length !== offsets.length || timesMs[0] !== 0) {
      throw new RangeError('a timeline needs two points or more, the first at time 0');
    }
    for (let i = 1; i < timesMs.length; i++) {
      if (!(timesMs[i]! > timesMs[i - 1]! && offsets[i]! >= offsets[i - 1]!)) {
        throw new RangeError(`a timeline runs backwards at point ${i}`);
      }
    }
    this.durationMs = timesMs[timesMs.length - 1]!;
    this.firstByte = offsets[0]!;
    this.endByte = offsets[offsets.length - 1]!;
  }

  static constant(sizeBytes: number, bytesPerSecond: number): Timeline {
    return new Timeline(Float64Array.of(0, (1000 * sizeBytes) / bytesPerSecond), Float64Array.of(0, sizeBytes));
  }

  /** Frames laid end to end, in the order given. */
  static ofFrames(frameBytes: ArrayLike<number>, fps: number): Timeline {
    const timesMs = new Float64Array(frameBytes.length + 1);
    const offsets = new Float64Array(frameBytes.length + 1);
    for (let i = 1; i <= frameBytes.length; i++) {
      timesMs[i] = (1000 * i) / fps;
      offsets[i] = offsets[i - 1]! + frameBytes[i - 1]!;
    }
    return new Timeline(timesMs, offsets);
  }

  get meanBytesPerSecond(): number {
    return (1000 * (this.endByte - this.firstByte)) / this.durationMs;
  }

  /** The offset, not always whole, up to which a viewer needs the title to play until `timeMs`. */
  offsetAt(timeMs: number): number {
    return interpolate(this.timesMs, this.offsets, timeMs);
  }

  /** The latest time until which a viewer can play with every byte before `offset`. */
  timeAt(offset: number): number {
    return interpolate(this.offsets, this.timesMs, offset);
  }

  /** `offsetAt` for 0, `stepMs`, and so on to `steps` steps, in one pass. */
  offsetsEvery(stepMs: number, steps: number): Float64Array {
    const { timesMs, offsets } = this;
    const result = new Float64Array(steps + 1);
    for (let step = 0, high = 1; step <= steps; step++) {
      const timeMs = Math.min(step * stepMs, this.durationMs);
      while (timesMs[high]! < timeMs) high++;
      const before = (timesMs[high]! - timeMs) / (timesMs[high]! - timesMs[high - 1]!);
      result[step] = offsets[high]! - before * (offsets[high]! - offsets[high - 1]!);
    }
    return result;
  }
}

function interpolate(from: Float64Array, to: Float64Array, value: number): number {
  let low = 0;
  let high = from.length - 1;
  if (value < from[low]!) return to[low]!;
  if (value >= from[high]!) return to[high]!;
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (from[middle]! <= value) low = middle;
    else high = middle;
  }
  return to[low]! + ((to[high]! - to[low]!) * (value - from[low]!)) / (from[high]! - from[low]!);
}
