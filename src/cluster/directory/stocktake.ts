import { holdingName, type HoldingKind } from './holdings.js';

/** Titles looked at in one step, and the most changes handed over in one batch. */
const STEP_TITLES = 2000;

/** A holding that is undefined is not held. */
export type Item = readonly [kind: HoldingKind, name: string, holding: string | undefined];

export interface Stock {
  /** From memory. It is read a little at a time, while titles come and go. */
  all(): Iterator<Item>;
  /** Those that are changing now. */
  inUse(): Iterable<Item>;
}

/** By `holdingName`. An empty holding takes the name out. */
export type Changes = Record<string, string>;

/** Finds what has changed in this host's holdings, by going round and round them at a cost that has a bound. */
export class Stocktake {
  private readonly known = new Map<string, { holding: string; lap: number }>();
  private changed = new Set<string>();
  private walk: Iterator<Item> | undefined;
  private lap = 0;

  constructor(private readonly stock: Stock) {}

  get titles(): number {
    return this.known.size;
  }

  /** Everything counts as changed, since Redis has lost it. */
  startOver(): void {
    this.changed = new Set(this.known.keys());
  }

  nextChanges(countMax = STEP_TITLES): Changes {
    for (const item of this.stock.inUse()) this.note(item);
    this.step();
    const changes: Changes = {};
    let count = 0;
    for (const label of this.changed) {
      if (count++ >= Math.min(countMax, STEP_TITLES)) break;
      const space = label.indexOf(' ');
      const name = holdingName(label.slice(0, space) as HoldingKind, label.slice(space + 1));
      changes[name] = this.known.get(label)?.holding ?? '';
      this.changed.delete(label);
    }
    return changes;
  }

  private step(): void {
    this.walk ??= this.stock.all();
    for (let count = 0; count < STEP_TITLES; count++) {
      const next = this.walk.next();
      if (next.done) return this.endLap();
      this.note(next.value);
    }
  }

  private endLap(): void {
    for (const [label, { lap }] of this.known) if (lap !== this.lap) this.remove(label);
    this.walk = undefined;
    this.lap++;
  }

  private note([kind, name, holding]: Item): void {
    const label = `${kind} ${name}`;
    if (holding === undefined) return this.remove(label);
    if (this.known.get(label)?.holding !== holding) this.changed.add(label);
    this.known.set(label, { holding, lap: this.lap });
  }

  private remove(label: string): void {
    if (this.known.delete(label)) this.changed.add(label);
  }
}
