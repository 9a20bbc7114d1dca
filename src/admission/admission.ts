import type { DiskModel } from '../disk/model.js';
import { DiskLedger } from './disk-ledger.js';
import { bufferBytes, horizonRange, lastThatHolds, shortestHorizon } from './horizon.js';
import { Load } from './load.js';
import { MEMORY_HEADROOM, type Rules } from './rules.js';

/** Reads are this much of the depth that memory has room for. The rest keeps leads up, which rides out a disk's pause. */
const DEPTH_SHARE = 0.75;

export type Resource = 'disk' | 'network' | 'memory';

export interface Budget {
  readonly memoryBytes: number;
  readonly pageBytes: number;
  readonly linkBytesPerSecond?: number;
}

/** What one viewer, or several alike, would take. A striped title puts an equal share on each disk of its group. */
export interface Claim {
  readonly disks: readonly DiskLedger[];
  readonly perDisk: Load;
  readonly whole: Load;
}

/**
 * Decides who may watch. A disk carries more streams the more seldom it visits each, and that takes memory: so each
 * disk finds the shortest horizon that passes the loss test, and the buffers for those horizons must fit the budget.
 */
export class Admission {
  readonly link: Load;
  /** For experiments: it keeps the books, and refuses nobody. */
  admitsAll = false;
  private readonly disks: DiskLedger[] = [];

  constructor(
    public rules: Rules,
    public budget: Budget,
  ) {
    this.link = new Load(rules);
  }

  /** Those who are admitted stay so. If they pass the new bounds, nobody else is admitted until enough have left. */
  retune(tuning: Pick<Rules, 'epsilon' | 'reserve'>, linkBytesPerSecond: number | undefined): void {
    this.rules = { ...this.rules, ...tuning };
    this.budget = { ...this.budget, linkBytesPerSecond };
    for (const disk of this.disks) disk.retune(this.rules);
    this.review(this.disks);
  }

  /** `disk.model` is read at every decision, so it may change. */
  addDisk(disk: { readonly model: DiskModel }): DiskLedger {
    const ledger = new DiskLedger(disk, this.rules);
    this.disks.push(ledger);
    return ledger;
  }

  /** Books the claim, or names the resource that cannot take it. */
  admit(claim: Claim, times = 1): Resource | undefined {
    this.book(claim, times);
    const lacking = this.admitsAll ? undefined : this.lacking(claim.disks);
    if (lacking) this.book(claim, -times);
    this.review(claim.disks);
    return lacking;
  }

  release(claim: Claim): void {
    this.book(claim, -1);
    this.review(claim.disks);
  }

  /** Books a claim with no test, to undo its release. */
  restore(claim: Claim): void {
    this.book(claim, 1);
    this.review(claim.disks);
  }

  /** How many more such claims would be admitted. */
  roomFor(claim: Claim): number {
    const pages = Math.floor(this.budget.memoryBytes / this.budget.pageBytes);
    return lastThatHolds(0, pages, (count) => this.hasRoomFor(claim, count));
  }

  hasRoomFor(claim: Claim, count: number): boolean {
    this.book(claim, count);
    const lacking = this.lacking(claim.disks);
    this.book(claim, -count);
    return !lacking;
  }

  /** Works out horizons and depths again, after a change in these disks' loads or models. */
  review(changed: readonly DiskLedger[]): void {
    // A disk that has slowed down past help keeps its horizon, and so leaves the others their memory.
    for (const disk of changed) disk.horizonRounds = this.horizonOf(disk) ?? disk.horizonRounds;
    const [least, most] = horizonRange(this.link);
    const fits = (roundsOf: (disk: DiskLedger) => number) => this.bytesWith(roundsOf) <= this.usableBytes;
    // Horizons outgrow the memory when disks slow down under their viewers. Deeper reads would then only starve others.
    const capRounds = lastThatHolds(least, most, (cap) => fits((disk) => Math.min(disk.horizonRounds, cap)));
    const neededBy = (disk: DiskLedger) => Math.min(disk.horizonRounds, capRounds);
    const roomRounds = lastThatHolds(least, Math.ceil(most / DEPTH_SHARE), (room) =>
      fits((disk) => Math.max(neededBy(disk), room)),
    );
    const allowedTo = (disk: DiskLedger) => Math.max(neededBy(disk), roomRounds);
    const stretch = this.usableBytes / Math.max(1, this.bytesWith(allowedTo));
    for (const disk of this.disks) {
      disk.depthRounds = Math.max(neededBy(disk), Math.min(most, Math.floor(DEPTH_SHARE * roomRounds)));
      disk.allowanceBytes = stretch * bufferBytes(disk.load, allowedTo(disk), this.budget.pageBytes, this.rules);
    }
  }

  /** The memory that the admitted viewers cannot do without. */
  get committedBytes(): number {
    return this.bytesWith((disk) => disk.horizonRounds);
  }

  /** Equation 5. Players may hold next to nothing, so the link is tested over one round. */
  get linkLoss(): number {
    return this.link.demandOver(1).lossAt(this.budget.linkBytesPerSecond ?? Infinity);
  }

  /** Equation 6 bounds the sum of the two losses, so a link takes half. */
  private get epsilon(): number {
    return this.budget.linkBytesPerSecond === undefined ? this.rules.epsilon : this.rules.epsilon / 2;
  }

  private get usableBytes(): number {
    return this.budget.memoryBytes * (1 - MEMORY_HEADROOM);
  }

  private book(claim: Claim, times: number): void {
    this.link.add(claim.whole, times);
    for (const disk of claim.disks) disk.load.add(claim.perDisk, times);
  }

  private lacking(changed: readonly DiskLedger[]): Resource | undefined {
    if (this.linkLoss > this.epsilon) return 'network';
    const horizons = new Map(changed.map((disk) => [disk, this.horizonOf(disk)]));
    if ([...horizons.values()].includes(undefined)) return 'disk';
    if (this.bytesWith((disk) => horizons.get(disk) ?? disk.horizonRounds) <= this.usableBytes) return undefined;
    // Where the shortest reads would fit, it is a busy disk's need for deep ones that has used the memory up.
    const [least] = horizonRange(this.link);
    const shallowBytes = this.bytesWith((disk) => (horizons.has(disk) ? least : disk.horizonRounds));
    return shallowBytes <= this.usableBytes ? 'disk' : 'memory';
  }

  private horizonOf(disk: DiskLedger): number | undefined {
    return shortestHorizon(disk.load, disk.model, this.epsilon, disk.rules);
  }

  private bytesWith(roundsOf: (disk: DiskLedger) => number): number {
    let bytes = 0;
    for (const disk of this.disks) bytes += bufferBytes(disk.load, roundsOf(disk), this.budget.pageBytes, this.rules);
    return bytes;
  }
}
