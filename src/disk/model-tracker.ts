/**
 * Corrects a disk's model from the service times that it shows.
 *
 * No one average is both quick and steady, so there are two parts. A long mean of observed over predicted time follows
 * small changes and is not biased by noise. A run of samples that all lie far to one side of that mean is a shift: the
 * mean then starts again from the run. A single sample is never a run, and its pull on the mean is capped. A slowdown
 * too small to be a shift shows as samples that lean to one side, and shortens the mean's memory until they stop.
 */
import type { Clock } from '../base/clock.js';
import type { DiskModel } from './model.js';

/** Light rounds are pooled into samples of this much busy time. */
const SAMPLE_MS = 200;
/** The mean's memory, in busy time. */
const HORIZON_MS = 20_000;
/** How much busy time the base model counts for at first. */
const PRIOR_MS = 10_000;
/** A sample counts for at most this many times what was expected of it. */
const OUTLIER_FACTOR = 2;

const SHIFT_SAMPLES_MIN = 2;
const SHIFT_MS_MIN = 700;
/** A sample is far from the mean beyond this share of it, and beyond this many times the usual jitter. */
const FAR_SHARE_MIN = 0.05;
const FAR_JITTERS = 2.5;
const JITTER_INITIAL = 0.04;
/** How many samples the jitter and the lean are averaged over. */
const RECENT_SAMPLES = 16;
/** Noise alone makes the lean about 0.16 jitters, so this is four standard deviations. */
const LEAN_JITTERS = 0.65;
const LEANING_HORIZON_MS = 3000;

/** The busy time without a shift after which a disk may be believed faster. Believing it wrongly stalls viewers. */
const FASTER_EVIDENCE_MS = 30_000;
const SLOWDOWN_MIN = 0.01;

/** After this long without a sample, the correction fades with this time constant. */
const IDLE_MS = 30_000;
const FADE_MS = 90_000;

/** A slowdown of more than noise is in doubt once `DOUBT_MS` have passed without this much busy time to show it. */
const CONFIRMING_MS = 1000;
const DOUBT_MS = 3000;
const DOUBTED_SLOWDOWN_MIN = 1.1;

interface Sample {
  predictedMs: number;
  observedMs: number;
}

export class ModelTracker {
  private correction: Correction;
  private scaled: { slowdown: number; model: DiskModel };
  private readonly mayBeFaster: boolean;

  constructor(
    private baseModel: DiskModel,
    private readonly clock: Clock,
    { mayBeFaster }: { mayBeFaster: boolean },
  ) {
    this.mayBeFaster = mayBeFaster;
    this.correction = new Correction(mayBeFaster);
    this.scaled = { slowdown: 1, model: baseModel };
  }

  get base(): DiskModel {
    return this.baseModel;
  }

  /** The disk's time for any work, over the base model's. */
  get slowdown(): number {
    return this.correction.slowdownAt(this.clock.now());
  }

  /** It is held to be slow, and has lately read too little to show whether it still is. */
  get isInDoubt(): boolean {
    return this.slowdown > DOUBTED_SLOWDOWN_MIN && this.clock.now() - this.correction.confirmedAtMs > DOUBT_MS;
  }

  /** The same object for as long as the slowdown is unchanged. */
  get model(): DiskModel {
    const { slowdown, baseModel } = this;
    if (slowdown !== this.scaled.slowdown) {
      const model = {
        bytesPerSecond: baseModel.bytesPerSecond / slowdown,
        sweepMs: baseModel.sweepMs * slowdown,
        positionMs: baseModel.positionMs * slowdown,
      };
      this.scaled = { slowdown, model };
    }
    return this.scaled.model;
  }

  /** One round's busy time, and what the base model (not the corrected one) gives for the same reads. */
  observe(predictedByBaseMs: number, observedMs: number): void {
    if (!(predictedByBaseMs > 0 && observedMs >= 0 && Number.isFinite(predictedByBaseMs + observedMs))) return;
    this.correction.add(predictedByBaseMs, observedMs, this.clock.now());
  }

  /** Starts afresh from a new measurement. */
  rebase(model: DiskModel): void {
    this.baseModel = model;
    this.correction = new Correction(this.mayBeFaster);
    this.scaled = { slowdown: 1, model };
  }
}

class Correction {
  confirmedAtMs = -Infinity;
  private confirmingMs = 0;
  private mean = 1;
  /** The predicted time behind the mean. */
  private weightMs = PRIOR_MS;
  /** The least slowdown that the evidence allows. */
  private floor = 1;
  private steadyMs = 0;
  /** The mean difference between one sample's ratio and the next, as a share of the mean. A shift barely moves it. */
  private jitter = JITTER_INITIAL;
  private lastRatio = 1;
  /** How far recent samples lie above the mean, as a share of it. */
  private lean = 0;
  private lastSampleAtMs = Infinity;
  private pooled: Sample = { predictedMs: 0, observedMs: 0 };
  private run: Sample[] = [];
  private runSide = 0;

  constructor(private readonly mayBeFaster: boolean) {}

  slowdownAt(nowMs: number): number {
    return Math.max(this.floor, this.mean) ** this.shareKeptAt(nowMs);
  }

  add(predictedMs: number, observedMs: number, nowMs: number): void {
    const sample = this.pooled;
    sample.predictedMs += predictedMs;
    sample.observedMs += observedMs;
    const sampleMs = Math.max(sample.observedMs, this.mean * sample.predictedMs);
    if (sampleMs < SAMPLE_MS) return;
    this.confirmingMs += sampleMs;
    if (this.confirmingMs >= CONFIRMING_MS) [this.confirmedAtMs, this.confirmingMs] = [nowMs, 0];
    this.pooled = { predictedMs: 0, observedMs: 0 };
    this.fadeTo(nowMs);

    const side = this.sideOf(sample);
    this.noteSpread(sample);
    if (side !== this.runSide) for (const outlier of this.run.splice(0)) this.average(outlier, PRIOR_MS);
    this.runSide = side;
    if (side === 0) {
      this.average(sample, 0);
      return;
    }
    this.run.push(sample);
    const runMs = this.run.reduce((sum, each) => sum + Math.max(each.observedMs, this.mean * each.predictedMs), 0);
    if (this.run.length >= SHIFT_SAMPLES_MIN && runMs >= SHIFT_MS_MIN) this.shift();
  }

  /** 1 for a sample far above the mean, -1 for one far below, or else 0. */
  private sideOf(sample: Sample): number {
    const ratio = ratioOf(sample);
    if (ratio > this.mean * (1 + this.farShare)) return 1;
    return ratio < this.mean / (1 + this.farShare) ? -1 : 0;
  }

  private get farShare(): number {
    return Math.max(FAR_SHARE_MIN, FAR_JITTERS * this.jitter);
  }

  private noteSpread(sample: Sample): void {
    const step = Math.min(Math.abs(ratioOf(sample) - this.lastRatio) / this.mean, 2 * this.farShare);
    const excess = Math.max(-this.farShare, Math.min(this.farShare, ratioOf(sample) / this.mean - 1));
    this.lean += (excess - this.lean) / RECENT_SAMPLES;
    this.jitter += (step - this.jitter) / RECENT_SAMPLES;
    this.lastRatio = ratioOf(sample);
  }

  /** `weightMsMin` keeps an outlier from swaying a mean that has only just started again. */
  private average({ predictedMs, observedMs }: Sample, weightMsMin: number): void {
    const expectedMs = this.mean * predictedMs;
    const countedMs = Math.min(observedMs, OUTLIER_FACTOR * expectedMs);
    const horizonMs = this.lean > LEAN_JITTERS * this.jitter ? LEANING_HORIZON_MS : HORIZON_MS;
    this.weightMs = predictedMs + Math.min(this.weightMs, horizonMs / this.mean);
    this.mean = Math.max(
      SLOWDOWN_MIN,
      this.mean + (countedMs - expectedMs) / Math.max(this.weightMs, weightMsMin / this.mean),
    );
    this.steadyMs += countedMs;
    if (this.mayBeFaster && this.steadyMs >= FASTER_EVIDENCE_MS) this.floor = SLOWDOWN_MIN;
  }

  private shift(): void {
    const run = this.run.splice(0);
    // The lower median, since an outlier is always too slow.
    const ratio = run.map(ratioOf).sort((a, b) => a - b)[(run.length - 1) >> 1]!;
    this.floor = Math.min(1, Math.max(this.floor, this.mean));
    this.mean = ratio;
    this.weightMs = run.reduce((sum, sample) => sum + sample.predictedMs, 0);
    this.steadyMs = 0;
    this.lean = 0;
    // The run's first sample may straddle the change, so that the mean falls short. One more sample then settles it.
    this.run = run.slice(-1).filter((sample) => this.sideOf(sample) === this.runSide);
  }

  private shareKeptAt(nowMs: number): number {
    const fadingMs = nowMs - this.lastSampleAtMs - IDLE_MS;
    return fadingMs > 0 ? Math.exp(-fadingMs / FADE_MS) : 1;
  }

  private fadeTo(nowMs: number): void {
    const kept = this.shareKeptAt(nowMs);
    this.lastSampleAtMs = nowMs;
    if (kept === 1) return;
    this.floor = Math.min(1, Math.max(this.floor, this.mean)) ** kept;
    this.mean **= kept;
    this.steadyMs *= kept;
    // An idle disk spins down, and two spin-ups with nothing between them are not a shift.
    this.run = [];
  }
}

function ratioOf({ predictedMs, observedMs }: Sample): number {
  return Math.max(SLOWDOWN_MIN, observedMs / predictedMs);
}
