import type { Admission, Claim } from '../../admission/admission.js';
import { RecentMap } from '../../base/recent-map.js';
import type { DiskScheduler } from '../disk-scheduler.js';
import type { JumpCredit } from '../jump-credit.js';
import type { Playhead } from '../playhead.js';
import { Reservation, type Group, type Playable } from '../reservation.js';
import type { StreamSource } from '../stream.js';
import { contentKeyOf, stripeMap } from '../striping.js';
import { JOIN_MS, type Route, type Ticket } from './convoy.js';
import { Rider } from './rider.js';

/** Below these shares of a disk and of the memory, every viewer gets disk time of its own. */
const BUSY = { diskShare: 1 / 4, memoryShare: 1 / 2 };
/** A larger title is not kept in memory whole: its viewers' convoys take less. */
const RESIDENT_SHARE_MAX = 1 / 8;
const ARRIVALS_MAX = 10_000;

/** Where in which copy a viewer begins. */
export interface Whereabouts {
  /** As a `StripedSource` has it. */
  readonly key: string;
  readonly sizeBytes: number;
  readonly offset: number;
}

/** A viewer's hold on the link, on a little memory, and on a share of the disks' standby. Its streams ride in convoys. */
class Passage extends Reservation {
  tickets: (Ticket | undefined)[] = [];

  constructor(
    group: Group,
    playable: Playable,
    claim: Claim,
    admission: Admission,
    private readonly routes: readonly Route[],
  ) {
    super(group, playable, claim, admission);
  }

  override release(): void {
    for (const stripe of this.tickets.keys()) this.cancel(stripe);
    super.release();
  }

  protected override streamOf(stripe: number, source: StreamSource, playhead: Playhead, credit: JumpCredit): Rider {
    const disk = this.group[stripe]!;
    const rider = new Rider(disk, source, playhead, credit, this.routes[stripe]!, disk.convoys);
    // A title that is wholly in memory stays there between the viewer's requests too.
    if (this.tickets[stripe]?.convoy.claim) rider.onPlaced = () => this.cancel(stripe);
    return rider;
  }

  private cancel(stripe: number): void {
    const ticket = this.tickets[stripe];
    this.tickets[stripe] = undefined;
    if (ticket) this.group[stripe]!.convoys.cancel(this.routes[stripe]!, ticket);
  }
}

/** Admits viewers against memory and the link, where that saves disk time that is getting scarce. */
export class Boarding {
  isOn = true;
  /** By copy, where and when the latest viewer began. */
  private readonly arrivals = new RecentMap<string, { readonly timeMs: number; readonly atMs: number }>(ARRIVALS_MAX);

  constructor(private readonly admission: Admission) {}

  /** `own` is what the viewer would take by itself. Undefined if it should have that, or be refused. */
  board(group: Group, playable: Playable, own: Claim, where: Whereabouts, nowMs: number): Reservation | undefined {
    if (!this.isOn || !this.admission.rules.workAhead) return undefined;
    const last = this.arrivals.get(where.key);
    const timeMs = playable.timeline.timeAt(where.offset);
    this.arrivals.set(where.key, { timeMs, atMs: nowMs });
    if (!group.some((disk) => this.isBusy(disk)) && this.admission.hasRoomFor(own, 1)) return undefined;

    const stripes = group.map(({ convoys }, stripe) => {
      const map = stripeMap(stripe, group.length);
      const route = {
        contentKey: contentKeyOf(where.key, stripe),
        sizeBytes: map.toStripe(where.sizeBytes),
        load: own.perDisk,
      };
      return { convoys, route, offset: map.toStripe(where.offset) };
    });
    const hasCompany = last !== undefined && nowMs - last.atMs < JOIN_MS && Math.abs(timeMs - last.timeMs) < JOIN_MS;
    const isSmall = where.sizeBytes <= RESIDENT_SHARE_MAX * this.admission.budget.memoryBytes;
    const mayKeep = isSmall && (hasCompany || !this.admission.hasRoomFor(own, 1));
    const isResident = stripes.every(({ convoys, route }) => convoys.isResident(route, mayKeep));
    if (!isResident && !hasCompany && !stripes.every(({ convoys, route, offset }) => convoys.reaching(route, offset))) {
      return undefined;
    }
    const claim = { ...own, rides: true, disks: isResident ? [] : own.disks };
    if (this.admission.admit(claim)) return undefined;
    const passage = new Passage(
      group,
      playable,
      claim,
      this.admission,
      stripes.map(({ route }) => route),
    );
    passage.tickets = stripes.map(({ convoys, route, offset }) => convoys.ticket(route, offset, isResident));
    if (!passage.tickets.includes(undefined)) return passage;
    passage.release();
    return undefined;
  }

  private isBusy({ ledger: { load, model } }: DiskScheduler): boolean {
    const { committedBytes, budget } = this.admission;
    const isMemoryBusy = committedBytes > BUSY.memoryShare * budget.memoryBytes;
    return isMemoryBusy || load.meanBytesPerSecond > BUSY.diskShare * model.bytesPerSecond;
  }
}
