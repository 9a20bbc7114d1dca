import { join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import fs from 'fs-extra';
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import { type DiskFile, FileChangedError } from '../disk/disk.js';
import type { Survey } from '../media/survey.js';
import type { DiskAccess } from '../scheduler/disk-access.js';
import { Comparer } from './comparer.js';
import { type AccessFinder, Devices } from './device.js';
import { limitHeapGrowthFor } from './heap-growth.js';
import { IndexStore } from './index-store.js';
import { Lifetime } from './lifetime.js';
import { lookUp } from './lookup.js';
import { MergedTree } from './merged-tree.js';
import { Opener } from './opener.js';
import { isServableName, Reach } from './reach.js';
import { Records } from './records.js';
import { sampleFiles } from './samples.js';
import { Scanner } from './scanner.js';
import { isSurveyable, mayBeSegment } from './segments.js';
import { Settling } from './settling.js';
import { Surveyor } from './surveyor.js';
import type { Copy, Title } from './title.js';
import type { TreeListener } from './tree-editor.js';
import { FileEntry, Library } from './tree.js';
import { Warnings } from './warnings.js';

export interface CatalogOptions {
  readonly libraries: readonly { readonly path: string; readonly allowLinksTo: readonly string[] }[];
  readonly stateFolder: string;
  readonly accessFor: AccessFinder;
  readonly fallbackBytesPerSecond: number;
  readonly ffprobe?: string;
  readonly clock: Clock;
  readonly log: Log;
}

export interface CatalogStatus {
  /** Every path that is served. */
  readonly files: number;
  /** The files that are streamed. */
  readonly titles: number;
  /** The titles that have had a survey, quick or full. */
  readonly surveyed: number;
  readonly scanning: boolean;
  /** Background work that is waiting or running. */
  readonly backlog: Readonly<Record<'folders' | 'settling' | 'quickSurveys' | 'fullSurveys' | 'hashes', number>>;
  readonly watchedFolders: number;
  /** The paths of libraries that cannot be reached for now. */
  readonly librariesAway: readonly string[];
}

/** What lies at each path under /media/, and where. This file only connects the parts, and speaks for them. */
export class Catalog {
  /** The parts share this one array, so it is changed in place. */
  private readonly libraries: Library[];
  private readonly lifetime: Lifetime;
  private readonly devices: Devices;
  private readonly reach: Reach;
  private readonly index: IndexStore;
  private readonly records: Records;
  private readonly merged: MergedTree;
  private readonly settling: Settling;
  private readonly scanner: Scanner;
  private readonly opener: Opener;
  private readonly surveyor: Surveyor;
  private readonly comparer: Comparer;
  private started: Promise<void> | undefined;
  private changing: Promise<unknown> | undefined;

  constructor(private readonly options: CatalogOptions) {
    const { clock, log, fallbackBytesPerSecond, ffprobe } = options;
    const stateFolder = resolve(options.stateFolder);
    const indexFolder = join(stateFolder, 'index');
    const warnings = new Warnings(log);
    const review = (entry: FileEntry) => this.review(entry);

    const libraries = (this.libraries = librariesOf(options.libraries));
    const lifetime = (this.lifetime = new Lifetime(clock));
    const devices = (this.devices = new Devices(options.accessFor, lifetime));
    const reach = (this.reach = new Reach(libraries, [stateFolder, indexFolder, `${indexFolder}.old`]));
    this.index = new IndexStore({ folder: indexFolder, clock, log, onEmptied: () => void this.refillIndex() });
    const records = (this.records = new Records(this.index, `${fallbackBytesPerSecond} ${ffprobe ?? ''}`));
    this.merged = new MergedTree(libraries);
    const settling = (this.settling = new Settling(lifetime, review));
    this.scanner = new Scanner({ libraries, devices, reach, listener: this.treeListener(), lifetime, warnings });
    const opener = (this.opener = new Opener(this.scanner, reach));
    const shared = { opener, records, settling };
    const settings = { fallbackBytesPerSecond, ffprobe };
    const onSurveyed = (entry: FileEntry) => void this.merged.recount(entry);
    this.surveyor = new Surveyor({ ...shared, settings, scans: this.scanner.backlog, log, onSurveyed });
    this.comparer = new Comparer({ ...shared, follows: this.surveyor.quick, warnings, onHashed: review });
  }

  /** Loads the index and finds each library's device. Scans and surveys go on in the background. */
  start(): Promise<void> {
    return (this.started ??= this.load());
  }

  /** One change at a time. Files that are open stay readable. `onRemoved` is called as soon as a library has gone. */
  async setLibraries(wanted: CatalogOptions['libraries'], onRemoved: (path: string) => void): Promise<void> {
    await this.started;
    const changed = this.change(librariesOf(wanted), onRemoved);
    this.changing = changed.catch(() => undefined);
    await changed;
  }

  /** `path` is decoded, and has no leading slash. Rejects with BusyError if a disk that must be asked is too busy. */
  async find(path: string): Promise<Title | undefined> {
    const names = path.split('/');
    if (!names.every(isServableName)) return undefined;
    await this.started;
    for (const library of [...this.libraries]) {
      const entry = await lookUp(this.scanner, library, names, { urgency: 'prompt' });
      if (!entry) continue;
      if (entry.surveyed === 'no' && mayBeSegment(entry) && isSurveyable(entry)) {
        // If it has just changed, `open` will say so.
        await this.surveyor.survey(entry).catch((error: unknown) => {
          if (!(error instanceof FileChangedError)) throw error;
        });
      }
      return this.merged.titleOf(entry);
    }
    return undefined;
  }

  /** Undefined if the file is gone, changed or out of bounds. The catalog has then corrected itself: `find` again. */
  open(title: Title, copy: Copy): Promise<DiskFile | undefined> {
    return this.opener.open(entryOf(title, copy), 'prompt');
  }

  /** Rejects with FileChangedError, as `open` gives undefined, if the file has to be read and is no longer the same. */
  survey(title: Title): Promise<Survey> {
    const entry = entryOf(title, title.copies[0]);
    for (const namesake of this.merged.namesakesOf(entry)) this.comparer.hurry(namesake);
    return this.surveyor.survey(entry);
  }

  /** In path order, from memory. */
  list({ after = '', limit }: { after?: string; limit: number }): Title[] {
    return this.merged.list(after, limit);
  }

  /** As `list`, at a fraction of the cost. */
  paths({ after = '', limit }: { after?: string; limit: number }): string[] {
    return this.merged.paths(after, limit);
  }

  /** As `find`, but from memory alone. */
  peek(path: string): Title | undefined {
    return this.merged.find(path);
  }

  /** Up to `count` large files spread over a device, for calibration. It takes about a second at most. */
  async sampleFiles(access: DiskAccess, count: number): Promise<string[]> {
    await Promise.all([this.started, this.changing]);
    const device = this.devices.withAccess(access);
    return device ? sampleFiles(this.libraries, device, count, this.scanner.backlog, this.lifetime) : [];
  }

  status(): CatalogStatus {
    const { scanner, surveyor, comparer, settling } = this;
    return {
      ...this.merged.totals,
      scanning: scanner.backlog.size > 0,
      backlog: {
        folders: scanner.backlog.size,
        settling: settling.size,
        quickSurveys: surveyor.quick.size,
        fullSurveys: surveyor.full.size,
        hashes: comparer.backlog.size,
      },
      watchedFolders: scanner.watchedFolders,
      librariesAway: this.libraries.filter(({ root }) => root.state === 'away').map(({ path }) => path),
    };
  }

  /** Does not wait for work that is queued at a disk: that ends when it gets its turn, or is refused. */
  async stop(): Promise<void> {
    this.lifetime.end();
    this.scanner.stop();
    await this.index.stop();
  }

  private async load(): Promise<void> {
    await fs.ensureDir(this.options.stateFolder);
    this.lifetime.throwIfEnded();
    this.index.start();
    await this.recall(this.libraries, this.libraries);
    this.forEachEntry((entry) => void this.merged.recount(entry));
    for (const { root } of this.libraries) this.scanner.enqueue(root);
  }

  /** Finds where the `added` libraries lie, and what the index has of them. */
  private async recall(all: readonly Library[], added: readonly Library[]): Promise<void> {
    const resolved = this.reach.resolve(all.flatMap(({ allowLinksTo }) => allowLinksTo));
    await Promise.all([resolved, ...added.map((library) => this.scanner.locate(library))]);
    for (const library of added) await this.records.load(library);
  }

  private async change(wanted: readonly Library[], onRemoved: (path: string) => void): Promise<void> {
    const { libraries, scanner } = this;
    const next = wanted.map((library) => libraries.find(({ path }) => path === library.path) ?? library);
    const added = next.filter((library) => !libraries.includes(library));
    await this.recall(wanted, added);
    this.lifetime.throwIfEnded();
    const before = libraries.splice(0, Infinity, ...next);
    for (const library of before.filter((each) => !next.includes(each))) {
      scanner.release(library);
      this.devices.forget(library.path);
      onRemoved(library.path);
    }
    for (const [index, library] of next.entries()) {
      const { allowLinksTo } = wanted[index]!;
      if (isDeepStrictEqual(library.allowLinksTo, allowLinksTo)) continue;
      library.allowLinksTo = allowLinksTo;
      scanner.reconsiderLinks(library);
    }
    if (next.every((library, index) => library === before[index])) return;
    this.forEachEntry((entry) => this.review(entry));
    for (const { root } of added) scanner.enqueue(root);
    if (added.length > 0) scanner.reconsiderLinks();
  }

  private treeListener(): TreeListener {
    const removed = (entry: FileEntry) => {
      this.records.erase(entry);
      this.surveyor.forget(entry);
      this.settling.release(entry);
      this.review(entry);
    };
    const added = (entry: FileEntry, previous: FileEntry | undefined) => {
      this.settling.admit(entry, previous);
      if (previous) removed(previous);
      // A download that stalled for long enough to be reported is not reported at each later stall.
      if (previous?.damage === 'reported' && previous.sizeBytes < entry.sizeBytes) entry.damage = 'reported';
      this.records.save(entry);
      this.review(entry);
    };
    return { added, removed, updated: (entry) => this.review(entry), room: () => this.records.room() };
  }

  /** Queues the work that the entry's path now calls for. */
  private review(entry: FileEntry): void {
    const [first, ...others] = this.merged.recount(entry);
    if (!first) return;
    limitHeapGrowthFor(this.merged.totals.files);
    this.surveyor.offer(first);
    for (const other of others) this.comparer.offer(first, other);
  }

  /** The index was lost while in use. Memory still has everything but the surveys. */
  private async refillIndex(): Promise<void> {
    const entries: FileEntry[] = [];
    this.forEachEntry((entry) => entries.push(entry));
    for (const entry of entries) {
      entry.surveyed = 'no';
      this.records.save(entry);
      this.review(entry);
      await this.records.room();
    }
  }

  private forEachEntry(visit: (entry: FileEntry) => void): void {
    for (const { root } of this.libraries) {
      root.walk((node) => {
        if (node instanceof FileEntry) visit(node);
      });
    }
  }
}

/** A folder that is named twice counts once. */
function librariesOf(libraries: CatalogOptions['libraries']): Library[] {
  const allowed = new Map<string, string[]>();
  for (const { path, allowLinksTo } of libraries) {
    allowed.set(resolve(path), [...(allowed.get(resolve(path)) ?? []), ...allowLinksTo.map((to) => resolve(to))]);
  }
  return [...allowed].map(([path, allowLinksTo]) => new Library(path, allowLinksTo));
}

function entryOf(title: Title, copy: Copy | undefined): FileEntry {
  if (copy instanceof FileEntry) return copy;
  throw new TypeError(`${title.path} did not come from this catalog`);
}
