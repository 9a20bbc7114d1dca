import type { Timer } from '../base/clock.js';
import type { Entry } from './entry.js';
import { Relay, type RelayParts } from './relay.js';

/** What has been fetched outlasts its last reader by this long, since a seek or the next range may be on its way. */
export const LINGER_MS = 10_000;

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
  private readonly uses = new Map<Entry, Use>();

  constructor(
    private readonly parts: RelayParts,
    private readonly tidying: Tidying,
  ) {}

  *[Symbol.iterator](): Generator<Relay> {
    for (const { relay } of this.uses.values()) yield relay;
  }

  of(entry: Entry): Relay | undefined {
    return this.uses.get(entry)?.relay;
  }

  hold(entry: Entry): Hold {
    const use = this.uses.get(entry) ?? {
      relay: new Relay(entry, this.parts),
      holders: 0,
      doneTo: 0,
      linger: undefined,
    };
    this.uses.set(entry, use);
    use.linger?.cancel();
    if (use.holders++ === 0) use.doneTo = 0;
    let isHeld = true;
    const release = (doneTo?: number) => {
      if (!isHeld) return;
      isHeld = false;
      use.doneTo = doneTo ?? use.doneTo;
      if (--use.holders > 0) return;
      this.tidying.trim(use.relay, use.doneTo);
      this.lingerFor(use);
    };
    return { relay: use.relay, release };
  }

  stop(): void {
    for (const { relay, linger } of this.uses.values()) {
      linger?.cancel();
      relay.abandon(true);
    }
    this.parts.memory.wake();
  }

  private lingerFor(use: Use): void {
    const { relay } = use;
    use.linger = this.parts.clock.after(LINGER_MS, () => {
      relay.abandon();
      this.tidying.trim(relay, Infinity);
      if (relay.fetches.size === 0 && this.tidying.close(relay)) this.uses.delete(relay.entry);
      else this.lingerFor(use);
    });
  }
}
