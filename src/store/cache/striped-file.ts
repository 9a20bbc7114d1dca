import type { Clock } from '../../base/clock.js';
import { Runs } from '../../base/runs.js';
import { ChecksumError } from '../../disk/checksums.js';
import type { DiskFile } from '../../disk/disk.js';
import type { Survey } from '../../media/survey.js';
import type { Urgency } from '../../scheduler/disk-access.js';
import { DiskOutError } from '../array/errors.js';
import { faultOf } from '../array/health.js';
import type { ManagedDisk } from '../array/stored.js';
import type { SurveyCache } from '../survey-cache.js';
import { checkSegments, type Identity } from './cache-format.js';
import type { CachedFile, CachedNotes } from './cached-file.js';
import type { CachedStripe } from './cached-stripe.js';
import { SideFiles } from './side-files.js';
import { StripeSet } from './stripe-set.js';

/** What a file needs of the store. */
export interface FileHost {
  readonly clock: Clock;
  readonly surveys: SurveyCache<string>;
  /** It is about to have something on the disks. */
  enrol(file: StripedFile): void;
  lost(file: StripedFile, from: number, to: number): void;
  /** Ends the file and deletes it. With an error, that was not asked for. */
  remove(file: StripedFile, error?: unknown): Promise<void>;
}

/** A cached file. Its changes run one at a time, in the order of their calls. */
export class StripedFile implements CachedFile {
  readonly key: string;
  readonly version: string;
  readonly sizeBytes: number;
  readonly segmentBytes: number;
  readonly id: string;
  readonly disks: readonly ManagedDisk[];
  readonly stored = new Runs();
  /** Resolves when the changes called for so far have ended. */
  idle: Promise<unknown> = Promise.resolve();
  private readonly set: StripeSet;
  private readonly sideFiles: SideFiles;
  /** For each write that has not ended, its segments that have not been dropped since. */
  private wanted: Runs[] = [];
  private changesUnderWay = 0;
  private ending: 'removed' | 'lost' | undefined;

  constructor(
    readonly identity: Identity,
    readonly stripes: readonly CachedStripe[],
    notes: CachedNotes,
    private readonly host: FileHost,
  ) {
    ({
      key: this.key,
      version: this.version,
      sizeBytes: this.sizeBytes,
      segmentBytes: this.segmentBytes,
    } = identity.object);
    this.id = identity.copy;
    this.disks = stripes.map(({ disk }) => disk.member);
    this.set = new StripeSet(stripes, (from) => this.lose(from, Infinity));
    this.sideFiles = new SideFiles(stripes[0]!, notes, host.surveys);
  }

  get notes(): CachedNotes {
    return this.sideFiles.notes;
  }

  get segmentCount(): number {
    return this.stripes[0]!.layout.segmentCount;
  }

  get isGone(): boolean {
    return this.ending !== undefined || this.stripes.some(({ disk }) => disk.isOut);
  }

  /** Its folders hold just what it says. */
  get isSettled(): boolean {
    const { stored, stripes } = this;
    const isExact = stored.size > 0 && stripes.every(({ held }) => held.size === stored.size);
    return isExact && this.changesUnderWay === 0 && !this.sideFiles.isUnsaved;
  }

  async write(first: number, segments: readonly Uint8Array[]): Promise<void> {
    checkSegments(this, first, segments);
    this.checkPresent();
    const wanted = new Runs();
    wanted.add(first, first + segments.length);
    this.wanted.push(wanted);
    const freed = this.stripes.map(({ disk }) => disk.freed);
    await this.inTurn(async () => {
      try {
        await this.writeNow(first, segments, wanted, freed);
        this.checkPresent();
      } catch (error) {
        // A write that a removal has overtaken is as good as done.
        if (this.ending !== 'removed') throw error;
      } finally {
        this.wanted = this.wanted.filter((each) => each !== wanted);
      }
    });
  }

  drop(from: number, to: number): Promise<void> {
    for (const runs of [this.stored, ...this.wanted]) runs.remove(from, to);
    return this.freeing(() => this.set.free(from, to));
  }

  async open(urgency: Urgency): Promise<DiskFile[]> {
    if (!this.stripes.every(({ isMade }) => isMade)) await this.inTurn(() => this.make());
    this.checkPresent();
    return this.set.open(urgency, (index, error) => this.report(index, error));
  }

  report(index: number, error: Error): void {
    const stripe = this.stripes[index];
    if (!stripe) return;
    if (error instanceof ChecksumError) {
      const segment = stripe.layout.segmentAt(error.offset);
      if (!this.stored.has(segment)) return;
      void this.drop(segment, segment + 1);
      this.host.lost(this, segment, segment + 1);
    } else {
      stripe.disk.failed(stripe.name, error);
      if (faultOf(error)) void this.condemn(error);
    }
  }

  setNotes(notes: CachedNotes): void {
    this.sideFiles.setNotes(notes);
    this.saveSideFiles();
  }

  setSurvey(survey: Survey): void {
    this.sideFiles.setSurvey(survey);
    this.saveSideFiles();
  }

  survey(): Promise<Survey | undefined> {
    return this.sideFiles.survey();
  }

  remove(): Promise<void> {
    return this.host.remove(this);
  }

  tidy(good: Runs): void {
    void this.freeing(() => this.set.tidy(good));
  }

  /** From now on it makes no change. */
  end(ending: 'removed' | 'lost'): void {
    this.ending ??= ending;
    this.stored.remove(0, this.stored.end);
  }

  private async writeNow(
    first: number,
    segments: readonly Uint8Array[],
    wanted: Runs,
    freed: Promise<void>[],
  ): Promise<void> {
    this.checkPresent();
    const fresh = new Runs();
    for (const run of wanted.list()) fresh.add(...run);
    for (const run of this.stored.list(first, first + segments.length)) fresh.remove(...run);
    if (fresh.size === 0) return;
    await this.set.claim(fresh, freed, this.host.clock, async () => {
      try {
        this.checkPresent();
        this.host.enrol(this);
        for (const [from, to] of fresh.list()) {
          const run = segments.slice(from - first, to - first);
          await this.set.each((stripe) =>
            stripe.write(from, run, stripe.isMade ? undefined : this.sideFiles.manifestOf(stripe)),
          );
        }
      } catch (error) {
        for (const run of fresh.list()) await this.set.free(...run).catch((cause: unknown) => this.condemn(cause));
        throw error;
      }
    });
    if (this.isGone) return;
    for (const run of fresh.list()) for (const part of wanted.list(...run)) this.stored.add(...part);
    this.saveSideFiles();
  }

  private async make(): Promise<void> {
    this.checkPresent();
    await this.set.claim(new Runs(), [], this.host.clock, async () => {
      this.host.enrol(this);
      await this.set.each(async (stripe) =>
        stripe.isMade ? undefined : stripe.make(this.sideFiles.manifestOf(stripe)),
      );
    });
  }

  private saveSideFiles(): void {
    if (this.sideFiles.isUnsaved) void this.inTurn(async () => (this.isGone ? undefined : this.sideFiles.save()));
  }

  private inTurn(work: () => Promise<void>): Promise<void> {
    this.changesUnderWay++;
    const done = this.idle.then(work).finally(() => this.changesUnderWay--);
    this.idle = done.catch(() => undefined);
    return done;
  }

  /** Space that cannot be freed in part is freed as a whole. */
  private freeing(work: () => Promise<void>): Promise<void> {
    let removal: Promise<void> | undefined;
    const done = this.inTurn(async () => {
      if (!this.isGone) await work().catch((error: unknown) => this.condemn(error, (removed) => (removal = removed)));
    }).then(() => removal);
    for (const { disk } of this.stripes) disk.freeing(done);
    return done;
  }

  /** Removes a file that is broken, unless it is its disk that is going, and may come back with it. */
  private async condemn(error: unknown, onRemoval?: (removed: Promise<void>) => unknown): Promise<void> {
    if (this.isGone || (await this.set.each(({ disk }) => disk.isMounted())).includes(false)) return;
    // The removal waits for the change under way, which may be the caller.
    const removed = this.ending ? Promise.resolve() : this.host.remove(this, error);
    onRemoval?.(removed);
  }

  private lose(from: number, to: number): void {
    const runs = this.stored.list(from, to);
    for (const run of runs) this.stored.remove(...run);
    for (const run of runs) this.host.lost(this, ...run);
  }

  private checkPresent(): void {
    if (this.isGone) throw new DiskOutError(`the cached copy of ${this.key} was removed, or has lost a disk`);
  }
}
