import type { Viewing } from '../replication/viewing.js';
import { subscriberOf, type Networks } from './addresses.js';

/** A household's viewers, which only a full server refuses. */
const UNSHARED_VIEWERS_MAX = 4;

export interface Limits {
  readonly connections: number;
  readonly connectionsPerAddress: number;
  readonly viewersPerAddress: number;
  /** The most that one address may hold of its own places and the free ones together. */
  readonly viewerShare: number;
  /** Addresses that have no limits of their own. */
  readonly exempt: Networks;
}

export type Release = () => void;

/** Counts what each client holds, over every protocol, so that none can take it all. */
export class Quotas {
  private allConnections = 0;
  private readonly connections = new Map<string, number>();
  private readonly viewings = new Map<string, Set<Viewing>>();

  constructor(public limits: Limits) {}

  /** Counts a connection, or says whose limit it would pass. */
  connect(address: string): Release | 'server' | 'address' {
    if (this.allConnections >= this.limits.connections) return 'server';
    const release = this.connectThroughProxy(address);
    if (release === 'address') return release;
    this.allConnections++;
    return () => {
      this.allConnections--;
      release();
    };
  }

  /** Counts a request against the client for whom a proxy sends it. */
  connectThroughProxy(address: string): Release | 'address' {
    if (this.limits.exempt.has(address)) return () => undefined;
    const { connections } = this;
    const subscriber = subscriberOf(address);
    const count = connections.get(subscriber) ?? 0;
    if (count >= this.limits.connectionsPerAddress) return 'address';
    connections.set(subscriber, count + 1);
    return () => {
      const left = connections.get(subscriber)! - 1;
      if (left > 0) connections.set(subscriber, left);
      else connections.delete(subscriber);
    };
  }

  /** Counts a viewing that has just been admitted, until its release. If this is false, the caller releases it now. */
  hold(address: string, viewing: Viewing): boolean {
    if (this.limits.exempt.has(address)) return true;
    const subscriber = subscriberOf(address);
    const held = this.viewings.get(subscriber) ?? new Set();
    if (held.size >= this.limits.viewersPerAddress || !this.leavesRoom(held, viewing)) return false;
    this.viewings.set(subscriber, held.add(viewing));
    const { onRelease } = viewing;
    viewing.onRelease = () => {
      if (held.delete(viewing) && held.size === 0) this.viewings.delete(subscriber);
      onRelease?.();
    };
    return true;
  }

  /** No fixed number suits both one slow disk and two dozen fast ones, so admission is asked what would be left. */
  private leavesRoom(held: ReadonlySet<Viewing>, { seating: { group, reservation } }: Viewing): boolean {
    if (held.size < UNSHARED_VIEWERS_MAX || !reservation) return true;
    const { viewerShare } = this.limits;
    const rivals = [...held].filter(({ seating }) => {
      return group.length === 0 || seating.group.some((disk) => group.includes(disk));
    });
    return reservation.leavesRoomFor(Math.ceil((rivals.length + 1) / viewerShare - 1e-9) - rivals.length - 1);
  }
}
