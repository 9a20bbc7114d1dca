import type { Clock } from '../../base/clock.js';
import type { Usher } from '../../replication/usher.js';
import type { Viewing } from '../../replication/viewing.js';
import type { Loan } from '../../scheduler/page-window.js';
import { CachedTitle } from '../cached-title.js';
import type { RelayMemory } from '../fetching/relay-memory.js';
import type { Hold, Relays } from '../fetching/relays.js';
import { Attendance } from '../titles/attendance.js';
import type { Register } from '../titles/register.js';
import { DiskReader, type DiskTerms } from './disk-reader.js';
import { Reading } from './reading.js';

/** A socket is handed no more than this at a time, so that a client's silence shows. */
const LOAN_BYTES_MAX = 1 << 18;

export interface RunParts {
  readonly clock: Clock;
  readonly usher: Usher;
  readonly register: Register;
  readonly relays: Relays;
  readonly memory: RelayMemory;
  readonly served: (bytes: number, wasHeld: boolean) => void;
}

type Terms = Omit<DiskTerms, 'usher' | 'clock'>;

/** A client's way through a title with no jump: from the disks where they have it, and otherwise from memory. */
export class Run {
  readonly reading: Reading;
  disks: DiskReader;
  private readonly hold: Hold;
  private readonly attendance: Attendance;
  /** The segment that was last reported to the policy, and whether the cache had it before. */
  private passed: { index: number; wasHeld: boolean } | undefined;

  constructor(
    private readonly parts: RunParts,
    private readonly terms: Terms,
    start: number,
    isFirst: boolean,
  ) {
    const { title } = terms.viewing;
    if (!(title instanceof CachedTitle)) throw new TypeError(`${title.path} is not the origin's`);
    const { entry } = title;
    this.hold = parts.relays.hold(entry);
    this.reading = new Reading(this.hold.relay, parts, terms.viewing.playable, start, terms.onChange);
    this.attendance = new Attendance(parts.register, entry, this.reading.demand.at, isFirst);
    this.disks = new DiskReader(this.reading, { ...parts, ...terms });
  }

  switchTo(viewing: Viewing, usesReservation: boolean): void {
    this.disks.close();
    this.disks = new DiskReader(this.reading, { ...this.parts, ...this.terms, viewing, usesReservation });
    this.arrange();
  }

  /** Has the next bytes fetched or read, whichever they need. */
  arrange(): void {
    const { reading, disks } = this;
    reading.demand.usesDisk = disks.isUsable;
    if (disks.hasAllLeft) return;
    reading.lookAhead();
    disks.arrange();
  }

  take(end: number): Loan | undefined {
    const { reading, disks } = this;
    const { entry } = reading.relay;
    const index = reading.demand.at;
    const loan = (disks.isDue ? disks.take(end) : undefined) ?? this.takeFromMemory(end);
    if (!loan) return undefined;
    if (this.passed?.index !== index) this.passed = { index, wasHeld: entry.held.has(index) };
    this.parts.register.layering.overhear(entry, reading.position, loan.bytes);
    this.parts.served(loan.bytes.length, this.passed.wasHeld);
    this.attendance.pass(Math.ceil((reading.position + loan.bytes.length) / entry.title.segmentBytes));
    if (reading.advance(loan.bytes.length)) this.arrange();
    return loan;
  }

  end(): void {
    const { relay, position, limit, demand } = this.reading;
    const { held, title, notes } = relay.entry;
    const isDone = position >= limit;
    this.disks.close();
    if (!isDone && this.passed) {
      // What was fetched ahead has been paid for, so the policy gets its chance to keep it.
      const from = Math.ceil(position / title.segmentBytes);
      this.attendance.pass(Math.min(relay.stock.gapFrom(from, true), held.nextFrom(from)));
    }
    relay.leave(demand);
    this.attendance.end();
    // The pieces of a live presentation are wanted by many within seconds, whatever a policy makes of the first.
    const isLive = !notes.streamed && /^(video|audio)\/|mpegurl|dash|mp4/i.test(notes.contentType);
    this.hold.release(isDone && !isLive ? (position < title.sizeBytes ? demand.at : Infinity) : 0);
  }

  private takeFromMemory(end: number): Loan | undefined {
    const { relay, position } = this.reading;
    const bytes = this.disks.isDue
      ? undefined
      : relay.stock.bytesAt(position, Math.min(end, position + LOAN_BYTES_MAX));
    return bytes && { bytes, release() {} };
  }
}
