import type { Clock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { Runs } from '../../base/runs.js';
import { printable } from '../../base/text.js';
import { SurveyCache } from '../survey-cache.js';
import type { LooseStripe } from './cache-scan.js';
import type { CacheListener } from './cached-file.js';
import type { CachedStripe } from './cached-stripe.js';
import type { Discards } from './discards.js';
import { LooseStripes } from './loose-stripes.js';
import { type FileHost, StripedFile } from './striped-file.js';

const SURVEY_BYTES_MAX = 32 * 2 ** 20;

/** The files that have something on the disks: puts them together from their stripes, and takes them apart. */
export class FileRegister implements FileHost {
  readonly surveys = new SurveyCache<string>(SURVEY_BYTES_MAX);
  private readonly files = new Map<string, StripedFile>();
  private readonly loose = new LooseStripes();
  private readonly removals = new WeakMap<StripedFile, Promise<void>>();
  private listeners: CacheListener[] = [];

  constructor(
    readonly clock: Clock,
    private readonly log: Log,
    private readonly discards: Discards,
  ) {}

  listen(listener: CacheListener): void {
    this.listeners.push(listener);
    for (const file of [...this.files.values()]) if (file.stored.size > 0) listener.found(file);
  }

  filesOn(diskId: string): StripedFile[] {
    return [...this.files.values()].filter(({ identity }) => identity.disks.includes(diskId));
  }

  enrol(file: StripedFile): void {
    if (this.files.has(file.id)) return;
    this.files.set(file.id, file);
    for (const { disk } of file.stripes) if (disk.isScanning) disk.newcomers.add(file.id);
  }

  /** A file has the segments that are good on every stripe. One that has none is deleted. */
  async offer(loose: LooseStripe): Promise<void> {
    const group = this.loose.add(loose);
    if (!group) return;
    const { stripe, notes } = group[0]!;
    const good = group.map((each) => each.good).reduce(intersection);
    if (good.size === 0) return this.deleteAll(group);
    const file = new StripedFile(
      stripe.layout.identity,
      group.map((each) => each.stripe),
      notes,
      this,
    );
    for (const run of good.list()) file.stored.add(...run);
    const earlier = group.flatMap(({ idle }) => (idle ? [idle] : []));
    if (earlier.length > 0) file.idle = Promise.all(earlier);
    if (group.some((each) => each.isUntidy || each.stripe.held.size > good.size)) file.tidy(good);
    this.files.set(file.id, file);
    this.tell((listener) => listener.found(file));
  }

  lost(file: StripedFile, from: number, to: number): void {
    this.tell((listener) => listener.lost(file, from, to));
  }

  remove(file: StripedFile, error?: unknown): Promise<void> {
    if (error === undefined) return this.delete(file, 'removed');
    this.log.warn(`the cached copy of ${printable(file.key)} is given up: ${messageOf(error)}`);
    return this.delete(file, 'lost');
  }

  /** A disk has left service. Its files' other stripes wait for it. */
  suspend(diskId: string): void {
    const files = this.filesOn(diskId);
    for (const file of files) {
      const { stripes, notes, idle } = file;
      const good = intersection(file.stored, file.stored);
      this.files.delete(file.id);
      file.end('lost');
      for (const stripe of stripes)
        if (!stripe.disk.isOut) this.loose.add({ stripe, good, notes, idle, isUntidy: true });
    }
    for (const file of files) this.lost(file, 0, file.segmentCount);
  }

  /** Deletes every file that has a stripe on a disk. */
  evict(diskId: string): void {
    for (const file of this.filesOn(diskId)) void this.delete(file, 'lost');
    void this.deleteLoose((given, lacking) => given.includes(diskId) || lacking.includes(diskId));
  }

  async deleteLoose(matches: Parameters<LooseStripes['select']>[0]): Promise<void> {
    await Promise.all(this.loose.select(matches).map((id) => this.deleteAll(this.loose.take(id))));
  }

  stop(): Promise<unknown> {
    this.listeners = [];
    return Promise.all([...this.files.values()].map(({ idle }) => idle));
  }

  private delete(file: StripedFile, ending: 'removed' | 'lost'): Promise<void> {
    const earlier = this.removals.get(file);
    if (earlier) return earlier;
    const { id, stripes, idle } = file;
    const current = this.files.get(id);
    file.end(ending);
    // Its disks have come back, and it has been found as another object.
    if (current && current !== file) return this.delete(current, 'lost');
    this.files.delete(id);
    this.surveys.delete(id);
    const removal = current ? this.deleteAll(stripes.map((stripe) => ({ stripe, idle }))) : this.deleteSuspended(file);
    this.removals.set(file, removal);
    if (current && ending === 'lost') this.lost(file, 0, file.segmentCount);
    return removal;
  }

  /** It may also be one that was never written. */
  private async deleteSuspended({ id, stripes }: StripedFile): Promise<void> {
    const away = stripes.filter(({ disk, held }) => disk.isOut && held.size > 0);
    await Promise.all([this.deleteAll(this.loose.take(id)), ...away.map(({ disk }) => this.discards.add(disk.id, id))]);
  }

  private async deleteAll(group: readonly { stripe: CachedStripe; idle?: Promise<unknown> }[]): Promise<void> {
    await Promise.all(
      group.map(({ stripe, idle }) => {
        const deleted = Promise.resolve(idle).then(async () => {
          if (!(await stripe.delete())) await this.discards.add(stripe.disk.id, stripe.layout.identity.copy);
        });
        stripe.disk.freeing(deleted);
        return deleted;
      }),
    );
  }

  private tell(call: (listener: CacheListener) => void): void {
    for (const listener of this.listeners) {
      try {
        call(listener);
      } catch (error) {
        this.log.error(`the cache has failed to follow its disks: ${messageOf(error)}`);
      }
    }
  }
}

function intersection(a: Runs, b: Runs): Runs {
  const both = new Runs();
  for (const run of a.list()) for (const part of b.list(...run)) both.add(...part);
  return both;
}
