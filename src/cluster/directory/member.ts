import type { Sibling } from '../routing.js';
import type { Presence } from './presence.js';
import type { Changes } from './stocktake.js';

/** What is known of another host's holdings stops growing here. */
const HOLDINGS_MAX = 2_000_000;

/** Another host, as this one last heard of it. */
export class Member implements Sibling {
  /** By `holdingName`. */
  holdings = new Map<string, string>();
  /** The last batch that `holdings` has, or will have once a reload has ended. */
  private applied = { epoch: '', serial: 0 };
  private reloading: Map<string, string> | undefined;

  constructor(
    readonly id: string,
    public presence: Presence,
  ) {}

  get weight(): number {
    return this.presence.weight;
  }

  get roomBytesPerSecond(): number {
    return this.presence.roomBytesPerSecond;
  }

  /** It has published changes that have not been seen here, and will not be. */
  get isBehind(): boolean {
    return this.applied.epoch !== this.presence.epoch || this.applied.serial < this.presence.serial;
  }

  /** A batch out of turn is passed over. */
  apply(epoch: string, serial: number, changes: Changes): void {
    if (epoch !== this.applied.epoch || serial !== this.applied.serial + 1) return;
    this.applied.serial = serial;
    for (const [name, holding] of Object.entries(changes)) {
      put(this.holdings, name, holding);
      this.reloading?.set(name, holding);
    }
  }

  /** Reads all its holdings again. The old ones serve meanwhile, and batches that come meanwhile take precedence. */
  async reload(stored: AsyncIterable<readonly [name: string, holding: string]>): Promise<void> {
    const { epoch, serial } = this.presence;
    const changed = (this.reloading = new Map<string, string>());
    const holdings = new Map<string, string>();
    this.applied = { epoch, serial };
    try {
      for await (const [name, holding] of stored) {
        if (this.reloading !== changed) return;
        put(holdings, name, holding);
      }
      if (this.reloading !== changed) return;
      for (const [name, holding] of changed) put(holdings, name, holding);
      this.holdings = holdings;
    } catch {
      // The next beat finds it behind, and tries again.
      if (this.reloading === changed) this.applied.epoch = '';
    } finally {
      if (this.reloading === changed) this.reloading = undefined;
    }
  }
}

function put(holdings: Map<string, string>, name: string, holding: string): void {
  if (holding === '') holdings.delete(name);
  else if (holdings.size < HOLDINGS_MAX || holdings.has(name)) holdings.set(name, holding);
}
