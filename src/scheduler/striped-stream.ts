import type { DiskFile } from '../disk/disk.js';
import type { Convoy } from './convoys/convoy.js';
import { Rider } from './convoys/rider.js';
import type { DiskScheduler } from './disk-scheduler.js';
import type { Loan } from './page-window.js';
import type { Group, Reservation } from './reservation.js';
import { ReservedStream } from './reserved-stream.js';
import type { Stream } from './stream.js';
import { contentKeyOf, STRIPE_UNIT_BYTES, stripeAt, stripeMap, type StripeMap } from './striping.js';

/** An open copy of a title. */
export interface StripedSource {
  readonly group: Group;
  /** By stripe. They are closed with the stream. */
  readonly files: readonly DiskFile[];
  /** Equal for one version of one copy, and for nothing else. */
  readonly key: string;
}

interface Stripe {
  readonly stream: Stream;
  readonly map: StripeMap;
}

/** One copy of a title as a single run of the title's offsets. Each disk of the group reads its stripe by itself. */
export class StripedStream {
  position = 0;
  /** It gives nothing from here on. */
  end = 0;
  private readonly stripes: Stripe[];

  constructor(
    private readonly source: StripedSource,
    readonly reservation: Reservation | undefined,
    listener: { onChange(): void; onDrop(): void },
  ) {
    const { group, files, key } = source;
    this.stripes = files.map((file, index) => {
      const stripeSource = { file, contentKey: contentKeyOf(key, index) };
      const stream = reservation?.open(stripeSource, index) ?? group[index]!.openUnreserved(stripeSource);
      stream.onChange = () => listener.onChange();
      stream.onDrop = () => listener.onDrop();
      return { stream, map: stripeMap(index, files.length) };
    });
  }

  /** Every byte from `position` up to here is in memory. */
  get readyTo(): number {
    return this.stripes.reduce((least, { stream, map }) => Math.min(least, map.toTitle(stream.readyTo)), this.end);
  }

  /** The first offset before `end` that it will not be able to give, and why. */
  get failure(): { offset: number; stripe: number; error: Error } | undefined {
    let first;
    for (const [stripe, { stream, map }] of this.stripes.entries()) {
      const offset = map.toTitle(stream.frontier);
      if (stream.error && offset < (first?.offset ?? this.end)) first = { offset, stripe, error: stream.error };
    }
    return first;
  }

  /** The stripe whose byte is next, if it has a reservation. Any stripe's playhead is the viewer's. */
  get reserved(): ReservedStream | undefined {
    const { stream } = this.next;
    return stream instanceof ReservedStream ? stream : undefined;
  }

  /** Whether its disks can be expected to finish what they have been asked for. */
  get isAnswered(): boolean {
    return this.source.group.every(({ condition }) => condition === 'good');
  }

  private get next(): Stripe {
    return this.stripes[stripeAt(this.position, this.stripes.length)]!;
  }

  /** With `playedMs`, it goes on for a viewer who has played that far from another copy. */
  seek(offset: number, end: number, playedMs?: number): void {
    this.position = offset;
    this.end = end;
    for (const { stream, map } of this.stripes) {
      const [from, to] = [map.toStripe(offset), map.toStripe(end)];
      if (playedMs !== undefined && stream instanceof ReservedStream) stream.takeOver(from, to, playedMs);
      else stream.seek(from, to);
    }
  }

  endAt(end: number): void {
    this.end = end;
    for (const { stream, map } of this.stripes) stream.limit = map.toStripe(end);
  }

  /** The next bytes, up to `end` at most, if they are ready. Either way the client is known to be waiting for more. */
  take(end: number): Loan | undefined {
    if (this.position >= this.end) return undefined;
    const { stream, map } = this.next;
    if (stream.readyTo === stream.position) stream.advance(stream.position);
    if (stream.readyTo === stream.position) return undefined;
    const unitEnd =
      this.stripes.length > 1 ? STRIPE_UNIT_BYTES * (Math.floor(this.position / STRIPE_UNIT_BYTES) + 1) : end;
    const loan = stream.lend(map.toStripe(Math.min(end, this.end, unitEnd)));
    this.position += loan.bytes.length;
    stream.advance(stream.position + loan.bytes.length);
    return loan;
  }

  convoyOn(disk: DiskScheduler): Convoy | undefined {
    const stream = this.stripes[this.source.group.indexOf(disk)]?.stream;
    return stream instanceof Rider ? stream.convoy : undefined;
  }

  /** Leaves any convoy for good. Call it once nothing is left to read. */
  alight(): void {
    for (const { stream } of this.stripes) if (stream instanceof Rider) stream.alight();
  }

  isPaused(nowMs: number): boolean {
    return this.next.stream.isPaused(nowMs);
  }

  close(): void {
    for (const [index, { stream }] of this.stripes.entries()) {
      stream.close();
      this.source.group[index]!.close(stream.file);
    }
  }
}
