/**
 * The moving average of request rates in Reisslein, Hartanto and Ross, section 5.2. The paper updates every title at
 * the end of every slot. Here a title is aged when it is looked at, which gives the same figures, and the requests of
 * the current slot count at once, with the weight that they will have at its end.
 */
import { forgetLeast, type Memory } from './memory.js';
import type { ReplicationSettings } from './settings.js';

/** The titles that are kept in order. Algorithm 2 needs as many as there are groups of disks. */
const LEADERS_MAX = 256;

/** The titles that have one ageing time. Their total fades as each of them does. */
interface Cohort {
  /** (1 - alpha) is e to the minus this. */
  readonly fadePerSlot: number;
  readonly alpha: number;
  demand: number;
}

interface Entry {
  readonly key: string;
  readonly cohort: Cohort;
  /** Aged up to `slot`. The paper's rate is alpha times this. */
  requests: number;
  slot: number;
  streamsPerGroup: number;
  /** Its index among the leaders, or Infinity. */
  place: number;
}

export class Popularity {
  private readonly entries = new Map<string, Entry>();
  private readonly cohorts = new Map<number, Cohort>();
  private leaders: Entry[] = [];
  /** Slots since it began. It stands still when the clock is set back. */
  private slot = 0;
  private atMs: number | undefined;
  /** A title whose streams per group are unknown is taken to be like the first that was known. */
  private usualStreams = 0;

  constructor(
    private readonly settings: ReplicationSettings,
    memory: Memory,
  ) {
    this.atMs = memory.atMs;
    for (const [key, requests, streams] of memory.titles.toReversed()) this.add(key, requests, streams);
  }

  /** With `streamsPerGroup`, the request weighs as much as the part of a group that it takes. */
  count(key: string, nowMs: number, streamsPerGroup = 0): void {
    this.advance(nowMs);
    this.add(key, 1, streamsPerGroup);
  }

  /** Its requests, each faded by its age. */
  recentRequests(key: string): number {
    const entry = this.entries.get(key);
    return entry ? this.requestsOf(entry) : 0;
  }

  /** The paper's q. Shares sum to 1. */
  share(key: string): number {
    const entry = this.entries.get(key);
    return entry ? this.shareOf(entry) : 0;
  }

  /** Algorithm 2: the copies that each title should have, out of `places` in all. Good until the next request. */
  allotment(places: number): (key: string) => number {
    const wholeOf = (entry: Entry) => Math.floor(this.shareOf(entry) * places + 1e-9);
    let left = places;
    for (const entry of this.leaders) {
      const whole = wholeOf(entry);
      if (whole === 0) break;
      left -= whole;
    }
    return (key) => {
      const entry = this.entries.get(key);
      return entry ? wholeOf(entry) + Number(entry.place < left) : 0;
    };
  }

  save(): Memory {
    const titles = [...this.entries.values()].map(
      (entry) => [entry.key, this.requestsOf(entry), entry.streamsPerGroup] as const,
    );
    return { atMs: this.atMs, titles: titles.sort((a, b) => a[1] - b[1]) };
  }

  private advance(nowMs: number): void {
    const { slotMs } = this.settings;
    const slots = Math.floor(nowMs / slotMs) - Math.floor((this.atMs ?? nowMs) / slotMs);
    this.atMs = nowMs;
    if (slots <= 0) return;
    // Nothing outlasts this many, and the count stays exact whatever time was saved.
    this.slot += Math.min(slots, 2 ** 40);
    for (const cohort of this.cohorts.values()) cohort.demand *= Math.exp(-slots * cohort.fadePerSlot);
    // Only titles that age at different speeds change places. One from outside comes in at its next request.
    if (this.cohorts.size > 1) this.setLeaders(this.leaders.sort((a, b) => this.demandOf(b) - this.demandOf(a)));
  }

  private add(key: string, requests: number, streamsPerGroup: number): void {
    const entry = this.entries.get(key) ?? this.enter(key);
    const before = this.demandOf(entry);
    this.usualStreams ||= streamsPerGroup;
    entry.requests = this.requestsOf(entry) + requests;
    entry.slot = this.slot;
    entry.streamsPerGroup = streamsPerGroup;
    entry.cohort.demand += this.demandOf(entry) - before;
    this.rank(entry);
  }

  private enter(key: string): Entry {
    const forgotten = forgetLeast(this.entries, (entry) => this.demandOf(entry));
    for (const entry of forgotten) entry.cohort.demand -= this.demandOf(entry);
    if (forgotten.length > 0) this.setLeaders(this.leaders.filter((leader) => this.entries.has(leader.key)));

    const ageingMs = this.settings.ageingMs(key);
    let cohort = this.cohorts.get(ageingMs);
    if (!cohort) {
      const fadePerSlot = this.settings.slotMs / ageingMs;
      this.cohorts.set(ageingMs, (cohort = { fadePerSlot, alpha: -Math.expm1(-fadePerSlot), demand: 0 }));
    }
    const entry = { key, cohort, requests: 0, slot: this.slot, streamsPerGroup: 0, place: Infinity };
    this.entries.set(key, entry);
    return entry;
  }

  /** Moves an entry whose demand has changed to its place. In a tie, the one that was ahead stays ahead. */
  private rank(entry: Entry): void {
    const { leaders } = this;
    const demand = this.demandOf(entry);
    const put = (leader: Entry, place: number) => ((leaders[place] = leader).place = place);
    let place = Math.min(entry.place, leaders.length);
    for (; place > 0 && this.demandOf(leaders[place - 1]!) < demand; place--) put(leaders[place - 1]!, place);
    for (; place + 1 < leaders.length && this.demandOf(leaders[place + 1]!) > demand; place++) {
      put(leaders[place + 1]!, place);
    }
    put(entry, place);
    if (leaders.length > LEADERS_MAX) leaders.pop()!.place = Infinity;
  }

  private setLeaders(leaders: Entry[]): void {
    this.leaders = leaders;
    leaders.forEach((leader, place) => (leader.place = place));
  }

  private requestsOf({ requests, slot, cohort }: Entry): number {
    return slot === this.slot ? requests : requests * Math.exp((slot - this.slot) * cohort.fadePerSlot);
  }

  private demandOf(entry: Entry): number {
    const weight = entry.streamsPerGroup > 0 ? this.usualStreams / entry.streamsPerGroup : 1;
    return entry.cohort.alpha * this.requestsOf(entry) * weight;
  }

  private shareOf(entry: Entry): number {
    let total = 0;
    for (const { demand } of this.cohorts.values()) total += demand;
    return total > 0 ? Math.min(1, this.demandOf(entry) / total) : 0;
  }
}
