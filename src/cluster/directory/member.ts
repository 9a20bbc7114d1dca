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
  /** What it held before Redis lost it. This serves until the host has published all of it again. */
  private former: Map<string, string> | undefined;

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

  holdingOf(name: string): string | undefined {
    return this.holdings.get(name) ?? this.former?.get(name);
  }

  /** A batch out of turn is passed over. */
  apply(epoch: string, serial: number, changes: Changes): void {
    if (epoch !== this.applied.epoch || serial !== this.applied.serial + 1) return;
    this.applied.serial = serial;
    for (const [name, holding] of Object.entries(changes)) {
      put(this.holdings, name, holding);
      this.reloading?.set(name, holding);
      this.former?.delete(name);
    }
    if (!this.reloading && this.isComplete(this.holdings)) this.former = undefined;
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
      this.former = this.isComplete(holdings) ? undefined : new Map([...(this.former ?? []), ...this.holdings]);
      this.holdings = holdings;
    } catch {
      // The next beat finds it behind, and tries again.
      if (this.reloading === changed) this.applied.epoch = '';
    } finally {
      if (this.reloading === changed) this.reloading = undefined;
    }
  }

  private isComplete({ size }: Map<string, string>): boolean {
    return size >= Math.min(this.presence.titles, HOLDINGS_MAX);
  }
}

function put(holdings: Map<string, string>, name: string, holding: string): void {
  if (holding === '') holdings.delete(name);
  else if (holdings.size < HOLDINGS_MAX || holdings.has(name)) holdings.set(name, holding);
}
