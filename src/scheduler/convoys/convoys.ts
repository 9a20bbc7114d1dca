import type { DiskLedger } from '../../admission/disk-ledger.js';
import type { Clock } from '../../base/clock.js';
import type { Stream } from '../stream.js';
import { Convoy, type ConvoyScene, type Route, type Ticket } from './convoy.js';
import type { Rider, RiderHost } from './rider.js';

/** How often a rider for whom the disk had no room tries again. */
const RETRY_MS = 1000;

export interface ConvoysScene extends ConvoyScene {
  readonly clock: Clock;
  readonly ledger: DiskLedger;
}

/** One disk's convoys, and the riders who are in none. */
export class Convoys implements RiderHost {
  readonly riders = new Set<Rider>();
  private readonly byContent = new Map<string, Set<Convoy>>();

  constructor(private readonly scene: ConvoysScene) {}

  /** Those that have disk time, as one stream each. */
  get count(): number {
    return [...this.byContent.values()].flatMap((convoys) => [...convoys].filter(({ claim }) => claim)).length;
  }

  /** Riders who play in spare time, since they are with no others and the disk has no room for them. */
  get adrift(): number {
    return [...this.riders].filter(({ convoy, lane }) => !convoy && lane === 'spare').length;
  }

  reaching(route: Route, offset: number): Convoy | undefined {
    return [...(this.byContent.get(route.contentKey) ?? [])].find((convoy) => convoy.reaches(offset));
  }

  /** Whether all of it is kept in memory or, with `mayKeep`, is there and can be. */
  isResident({ contentKey, sizeBytes }: Route, mayKeep: boolean): boolean {
    const { pool, admission } = this.scene;
    if ([...(this.byContent.get(contentKey) ?? [])].some(({ claim }) => !claim)) return true;
    return mayKeep && admission.canKeep(sizeBytes) && pool.has(contentKey, 0, sizeBytes);
  }

  /** For a newcomer. Undefined if no convoy reaches it, and the disk has no room for another. */
  ticket(route: Route, offset: number, isResident: boolean): Ticket | undefined {
    const convoy = isResident ? this.resident(route) : this.convoyAt(route, offset, false);
    const ticket = convoy && { convoy, offset, issuedAtMs: this.scene.clock.now() };
    if (ticket) convoy.tickets.add(ticket);
    return ticket;
  }

  cancel(route: Route, ticket: Ticket): void {
    if (ticket.convoy.tickets.delete(ticket)) this.tidy(route.contentKey, ticket.convoy);
  }

  place(rider: Rider): void {
    const nowMs = this.scene.clock.now();
    // One who was alone gives up its disk time first, and so has it again.
    this.leave(rider);
    const convoy = this.convoyAt(rider.route, rider.position, true);
    Object.assign(rider, { convoy, anchorMs: undefined, triedAtMs: nowMs });
    this.riders.add(rider);
    convoy?.riders.add(rider);
    if (rider.starting) convoy?.start(rider, nowMs);
    this.scene.relist(rider, convoy ? 'memory' : 'spare');
  }

  dismiss(rider: Rider): void {
    this.leave(rider);
    this.riders.delete(rider);
  }

  /** Before each round. Returns whether any rider is playing. Those who get bytes are added to `served`. */
  arrange(nowMs: number, served: Stream[]): boolean {
    for (const [contentKey, convoys] of this.byContent) {
      for (const convoy of convoys) {
        for (const stray of convoy.shed(nowMs)) Object.assign(stray, { convoy: undefined, triedAtMs: -Infinity });
        this.tidy(contentKey, convoy);
      }
    }
    let isActive = false;
    for (const rider of this.riders) {
      if (!rider.convoy) this.rejoin(rider, nowMs);
      isActive ||= rider.wanting && !rider.paused;
    }
    for (const convoys of this.byContent.values()) for (const convoy of convoys) convoy.arrange(nowMs, served);
    return isActive;
  }

  private rejoin(rider: Rider, nowMs: number): void {
    if (rider.isPaused(nowMs)) {
      rider.trim(rider.position + 1);
      this.scene.relist(rider, 'memory');
    } else if (rider.lane !== 'spare' || nowMs - rider.triedAtMs >= RETRY_MS) {
      this.place(rider);
    }
  }

  private leave(rider: Rider): void {
    const { convoy } = rider;
    rider.convoy = undefined;
    if (convoy?.riders.delete(rider)) this.tidy(rider.route.contentKey, convoy);
  }

  private convoyAt(route: Route, offset: number, isAdmitted: boolean): Convoy | undefined {
    const { admission, ledger, clock } = this.scene;
    let convoy = this.reaching(route, offset);
    if (!convoy) {
      const claim = { disks: [ledger], perDisk: route.load, whole: undefined, usesStandby: isAdmitted };
      if (admission.admit(claim)) return undefined;
      convoy = this.add(route, new Convoy(this.scene, route, offset, claim));
    }
    convoy.open(offset, clock.now());
    return convoy;
  }

  private resident(route: Route): Convoy {
    const known = [...(this.byContent.get(route.contentKey) ?? [])].find(({ claim }) => !claim);
    return known ?? this.add(route, new Convoy(this.scene, route, 0, undefined));
  }

  /** One that needs no disk time comes first. */
  private add({ contentKey }: Route, convoy: Convoy): Convoy {
    const others = [...(this.byContent.get(contentKey) ?? [])];
    this.byContent.set(contentKey, new Set(convoy.claim ? [...others, convoy] : [convoy, ...others]));
    return convoy;
  }

  private tidy(contentKey: string, convoy: Convoy): void {
    const convoys = this.byContent.get(contentKey);
    if (!convoy.isEmpty || !convoys?.delete(convoy)) return;
    convoy.close();
    if (convoys.size === 0) this.byContent.delete(contentKey);
  }
}
