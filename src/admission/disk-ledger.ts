import type { DiskModel } from '../disk/model.js';
import { diskBandwidth, diskLoss, horizonRange } from './horizon.js';
import { Load } from './load.js';
import type { Rules } from './rules.js';

/** The reserve follows an audience's habits over this long, and not one burst of jumps. */
const JUMP_MEMORY_MS = 600_000;
/** A loss of this much, or of twice epsilon if that is more, is beyond what noise in a disk's model brings about. */
const OVERBOOKED_LOSS = 1e-3;

/** What one disk has promised, and how deeply it should read to keep that promise. */
export class DiskLedger {
  readonly load: Load;
  /** What the viewers who ride in its convoys would ask, if each read by itself. */
  readonly riders: Load;
  /** The fewest rounds between visits that keep the loss within epsilon. */
  horizonRounds: number;
  /** The rounds between visits that memory has room for: the horizon or more, unless the disk is overloaded. */
  depthRounds: number;
  /** This disk's part of the memory. */
  allowanceBytes = 0;
  /** The host's rules, with the reserve raised if this disk's viewers jump more than it allows for. */
  rules: Rules;
  private jumpShare = 0;
  private jumpShareAtMs = 0;

  constructor(
    private readonly disk: { readonly model: DiskModel },
    private hostRules: Rules,
  ) {
    this.rules = hostRules;
    this.load = new Load(hostRules);
    this.riders = new Load(hostRules);
    [this.horizonRounds, this.depthRounds] = horizonRange(this.load);
  }

  get model(): DiskModel {
    return this.disk.model;
  }

  get estimatedLoss(): number {
    return diskLoss(this.load, this.model, this.depthRounds, this.rules);
  }

  /** It is far past its limit, even with the reserve for jumps used up. */
  get isOverbooked(): boolean {
    const loss = diskLoss(this.load, this.model, this.depthRounds, { ...this.rules, reserve: 0 });
    return loss > Math.max(OVERBOOKED_LOSS, 2 * this.rules.epsilon);
  }

  /** Takes note of disk time that a jump, or a departure, has wasted. With none, it only lets the past fade. */
  noteJump(diskMs: number, nowMs: number): void {
    this.jumpShare *= Math.exp((this.jumpShareAtMs - nowMs) / JUMP_MEMORY_MS);
    this.jumpShare += diskMs / JUMP_MEMORY_MS;
    this.jumpShareAtMs = nowMs;
    const reserve = Math.max(this.hostRules.reserve, Math.round(200 * this.jumpShare) / 200);
    if (reserve !== this.rules.reserve) this.rules = { ...this.hostRules, reserve };
  }

  retune(hostRules: Rules): void {
    this.rules = this.hostRules = hostRules;
    this.noteJump(0, this.jumpShareAtMs);
  }

  /** The bandwidth that is left on average. */
  get roomBytesPerSecond(): number {
    return (
      diskBandwidth(this.model, this.load.streams + 1, this.depthRounds, this.rules) - this.load.meanBytesPerSecond
    );
  }
}
