import type { Timer } from '../../base/clock.js';
import type { Entry } from '../titles/entry.js';
import { Relay, type RelayParts } from './relay.js';

/** What has been fetched outlasts its last reader by this long, since a seek or the next range may be on its way. */
export const LINGER_MS = 10_000;
const RECOUNT_MS = 250;

export interface Hold {
  readonly relay: Relay;
  /** With `doneTo`, the reader has had all that it wanted, and nothing before that segment need linger for it. */
  release(doneTo?: number): void;
}

interface Use {
  readonly relay: Relay;
  holders: number;
  doneTo: number;
  linger: Timer | undefined;
}

export interface Tidying {
  /** Gives up what the policy does not keep, before a segment. */
  trim(relay: Relay, to: number): void;
  /** Whether the relay has nothing left to write, and is closed. */
  close(relay: Relay): boolean;
}

/** Gives an entry its relay for as long as it is in use. */
export class Relays {
  /** Those that somebody holds. The others only linger. */
  readonly held = new Set<Relay>();
  private readonly uses = new Map<Entry, Use>();
  private counted = { atMs: -Infinity, lacking: 0 };
  private isStopped = false;

  constructor(
    private readonly parts: RelayParts,
    private readonly tidying: Tidying,
  ) {}

  *[Symbol.iterator](): Generator<Relay> {
    for (const { relay } of this.uses.values()) yield relay;
  }

  /** The titles whose readers have yet to get something from the origin. */
  get lacking(): number {
    const nowMs = this.parts.clock.now();
    if (nowMs - this.counted.atMs < RECOUNT_MS) return this.counted.lacking;
    const lacks = ({ demands, stock, entry }: Relay) =>
      [...demands].some(({ at, usesDisk }) => stock.gapFrom(at, usesDisk) < entry.title.segments);
    this.counted = { atMs: nowMs, lacking: [...this.held].filter(lacks).length };
    return this.counted.lacking;
  }

  of(entry: Entry): Relay | undefined {
    return this.uses.get(entry)?.relay;
  }

  hold(entry: Entry): Hold {
    const use = this.uses.get(entry) ?? this.open(entry);
    const { relay } = use;
    use.linger?.cancel();
    if (use.holders++ === 0) use.doneTo = 0;
    this.parts.memory.users = this.held.add(relay).size;
    let isHeld = true;
    const release = (doneTo?: number) => {
      if (!isHeld) return;
      isHeld = false;
      use.doneTo = doneTo ?? use.doneTo;
      if (--use.holders > 0 || this.isStopped) return;
      this.held.delete(relay);
      this.parts.memory.users = this.held.size;
      this.tidying.trim(relay, use.doneTo);
      this.lingerFor(use);
    };
    return { relay, release };
  }

  stop(): void {
    this.isStopped = true;
    for (const { relay, linger } of this.uses.values()) {
      linger?.cancel();
      relay.stop();
    }
  }

  private open(entry: Entry): Use {
    const use = { relay: new Relay(entry, this.parts), holders: 0, doneTo: 0, linger: undefined };
    this.uses.set(entry, use);
    return use;
  }

  private lingerFor(use: Use): void {
    const { relay } = use;
    use.linger = this.parts.clock.after(LINGER_MS, () => {
      const isFinishing = () => [...relay.fetches].some(({ isAborted }) => !isAborted);
      relay.abandon();
      this.tidying.trim(relay, Infinity);
      if (!isFinishing() && this.tidying.close(relay)) this.uses.delete(relay.entry);
      else this.lingerFor(use);
    });
  }
}
