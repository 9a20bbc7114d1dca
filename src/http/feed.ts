import type { DiskScheduler } from '../scheduler/disk-scheduler.js';
import type { Reservation } from '../scheduler/reservation.js';
import { ReservedStream } from '../scheduler/reserved-stream.js';
import type { Stream, StreamSource } from '../scheduler/stream.js';
import type { Entitlement } from './link-pacer.js';

/** An open file and the stream that reads it. It can gain or lose a reservation in the middle of a response. */
export class Feed {
  stream: Stream;

  constructor(
    private readonly disk: DiskScheduler,
    private readonly source: StreamSource,
    reservation: Reservation | undefined,
  ) {
    this.stream = this.open(reservation);
  }

  get reserved(): ReservedStream | undefined {
    return this.stream instanceof ReservedStream ? this.stream : undefined;
  }

  /** What the reservation, if there is one, says of the next `bytes`. Headers and indexes count at the mean rate. */
  entitlementTo(bytes: number): Entitlement | undefined {
    const stream = this.reserved;
    if (!stream) return undefined;
    const playMs = stream.playMsBetween(stream.position, stream.position + bytes);
    return { viewer: stream.credit, playMs: playMs || bytes / stream.playhead.meanBytesPerMs };
  }

  /** Goes on from the same byte, under another reservation on the same disk, or under none. */
  switchTo(reservation: Reservation | undefined): void {
    const old = this.stream;
    this.stream = this.open(reservation);
    this.stream.onChange = old.onChange;
    this.stream.onDrop = old.onDrop;
    this.stream.seek(old.position, old.limit);
    old.close();
    this.stream.onChange?.();
  }

  close(): void {
    this.stream.close();
    this.disk.close(this.source.file);
  }

  private open(reservation: Reservation | undefined): Stream {
    return reservation ? reservation.open(this.source) : this.disk.openUnreserved(this.source);
  }
}
