import type { DiskModel } from '../disk/model.js';
import { DiskLedger } from './disk-ledger.js';
import { bufferBytes, horizonRange, lastThatHolds, shortestHorizon } from './horizon.js';
import { Load } from './load.js';
import { MEMORY_HEADROOM, type Rules } from './rules.js';

/** Reads are this much of the depth that memory has room for. The rest keeps leads up, which rides out a disk's pause. */
const DEPTH_SHARE = 0.75;

/** A rider who jumps or pauses may need the disk after all. This share of them can, all at once. */
const STANDBY_SHARE = 0.1;
/** The most of the memory that convoys may keep. */
const KEPT_SHARE_MAX = 0.5;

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
  /** On the link. Undefined for a convoy, whose riders each have their own. */
  readonly whole: Load | undefined;
  /** It reads from memory, and has only a share of the disks' standby. */
  readonly rides?: boolean;
  /** It is for a rider who has been admitted, and so may have what stands by. */
  readonly usesStandby?: boolean;
}

/**
 * Decides who may watch. A disk carries more streams the more seldom it visits each, and that takes memory: so each
 * disk finds the shortest horizon that passes the loss test, and the buffers for those horizons must fit the budget.
 */
export class Admission {
  readonly link: Load;
  /** For experiments: it keeps the books, and refuses nobody. */
  admitsAll = false;
  /** What convoys and their riders hold in memory, beside the disks' buffers. */
  keptBytes = 0;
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
    const lacking = this.admitsAll ? undefined : this.lacking(claim);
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
    const lacking = this.lacking(claim);
    this.book(claim, -count);
    return !lacking;
  }

  /** Whether a disk can keep its promise to all who are booked on it. */
  carries(disk: DiskLedger): boolean {
    const lacking = this.lacking({ disks: [disk], perDisk: disk.load, whole: undefined, usesStandby: true });
    return disk.load.streams === 0 || (lacking !== 'disk' && disk.estimatedLoss <= this.epsilon);
  }

  canKeep(bytes: number): boolean {
    const isWithinShare = this.keptBytes + bytes <= KEPT_SHARE_MAX * this.budget.memoryBytes;
    return isWithinShare && this.bytesWith((disk) => disk.horizonRounds) + bytes <= this.usableBytes;
  }

  /** Books memory with no test, or gives it back if `bytes` is negative. */
  keep(bytes: number): void {
    this.keptBytes += bytes;
    if (bytes !== 0) this.review([]);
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
    return this.keptBytes + this.bytesWith((disk) => disk.horizonRounds);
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
    return this.budget.memoryBytes * (1 - MEMORY_HEADROOM) - this.keptBytes;
  }

  private book({ whole, disks, perDisk, rides }: Claim, times: number): void {
    if (whole) this.link.add(whole, times);
    for (const disk of disks) (rides ? disk.riders : disk.load).add(perDisk, times);
    // Its socket has a page on loan, which it may keep through a pause.
    if (rides) this.keptBytes += times * this.budget.pageBytes;
  }

  private lacking({ disks, whole, usesStandby }: Claim): Resource | undefined {
    if (whole && this.linkLoss > this.epsilon) return 'network';
    const loads = new Map(disks.map((disk) => [disk, usesStandby ? disk.load : withStandby(disk)]));
    const horizons = new Map(disks.map((disk) => [disk, this.horizonOf(disk, loads.get(disk))]));
    if ([...horizons.values()].includes(undefined)) return 'disk';
    if (this.bytesWith((disk) => horizons.get(disk) ?? disk.horizonRounds, loads) <= this.usableBytes) return undefined;
    // Where the shortest reads would fit, it is a busy disk's need for deep ones that has used the memory up.
    const [least] = horizonRange(this.link);
    const shallowBytes = this.bytesWith((disk) => (horizons.has(disk) ? least : disk.horizonRounds), loads);
    return shallowBytes <= this.usableBytes ? 'disk' : 'memory';
  }

  private horizonOf(disk: DiskLedger, load = disk.load): number | undefined {
    return shortestHorizon(load, disk.model, this.epsilon, disk.rules);
  }

  private bytesWith(roundsOf: (disk: DiskLedger) => number, loads?: ReadonlyMap<DiskLedger, Load>): number {
    const { pageBytes } = this.budget;
    let bytes = 0;
    for (const disk of this.disks)
      bytes += bufferBytes(loads?.get(disk) ?? disk.load, roundsOf(disk), pageBytes, this.rules);
    return bytes;
  }
}

function withStandby({ load, riders, rules }: DiskLedger): Load {
  if (riders.streams === 0) return load;
  const sum = new Load(rules);
  sum.add(load);
  sum.add(riders, STANDBY_SHARE);
  return sum;
}
