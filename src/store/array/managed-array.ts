import { join } from 'node:path';
import { RefusedChange } from '../../base/refused-change.js';
import type { DiskFile } from '../../disk/disk.js';
import type { Survey } from '../../media/survey.js';
import type { DiskAccess, Urgency } from '../../scheduler/disk-access.js';
import type { CacheStore } from '../../store/cache/cached-file.js';
import { Attacher } from './attacher.js';
import { CopyWriter, type WriteOptions } from './copy-writer.js';
import { DiskOutError, NoGoodCopyError, TitleRemovedError } from './errors.js';
import { DATA, dataBytesOf } from './format.js';
import type { Title } from './inventory.js';
import type { DiskSpec } from './member.js';
import { type ArrayOptions, assemble, type Parts } from './parts.js';
import { StoredSurveys } from './stored-surveys.js';
import type { ManagedDisk, StoredCopy, StoredTitle, TitleDescription } from './stored.js';
import { allOpen, openWhole, pathIn } from './stripe-files.js';
import { readTitle } from './title-reader.js';
import { verifyCopy, type VerifyOptions } from './verify.js';
import { answerWithin } from './waiting.js';

export { DiskLockedError, DiskOutError, NoGoodCopyError, NoSpaceError, TitleRemovedError } from './errors.js';
export type { ArrayOptions, DiskSpec, VerifyOptions, WriteOptions };

/** How long writes get to clear up after themselves, and the cache to write its index. Recovery does the rest. */
const STOP_DEADLINE_MS = 1000;
const REMOVED_KEYS_MAX = 10_000;

/** The store on the disks that Rondo manages. It keeps copies safe; where they go and how many is decided above it. */
export class ManagedArray {
  private readonly parts: Parts;
  private readonly attacher: Attacher;
  private readonly surveys: StoredSurveys;
  private readonly writes = new Map<CopyWriter, Promise<unknown>>();
  /** Added titles that were removed lately, so that a job that comes late cannot bring one back. */
  private readonly removedKeys = new Set<string>();

  constructor(options: ArrayOptions) {
    this.parts = assemble(options);
    this.attacher = new Attacher(this.parts);
    this.surveys = new StoredSurveys(this.parts.health);
  }

  get disks(): readonly ManagedDisk[] {
    return this.parts.roster.members;
  }

  get cache(): CacheStore {
    return this.parts.cache;
  }

  /** A disk that cannot be used is `missing`. Only one that another daemon holds makes this reject. */
  start(specs: readonly DiskSpec[]): Promise<void> {
    return this.attacher.start(specs);
  }

  /** Puts a new, missing, failed or draining disk online, or rejects with a RefusedChange that says why not. */
  attach(spec: DiskSpec): Promise<ManagedDisk> {
    return this.attacher.attach(spec);
  }

  /** It bounds what is stored from now on, and removes nothing. */
  resize(disk: ManagedDisk, capacityBytes: number | undefined): void {
    this.parts.roster.own(disk).spec = { path: disk.path, capacityBytes };
  }

  /** Whatever waits for the disk rejects at once. */
  fail(disk: ManagedDisk, reason: string): void {
    if (disk.access) this.parts.roster.fail(this.parts.roster.own(disk), reason);
  }

  /** Marks the disk, and starts to delete its cached files. Its copies are the caller's to move. */
  async drain(disk: ManagedDisk): Promise<void> {
    await this.attacher.drain(this.parts.roster.own(disk));
  }

  /** Updates `freeBytes` with what other programs, and the closing of deleted files, have done since the last change. */
  async measureSpace(): Promise<void> {
    await Promise.allSettled(this.parts.roster.serving.map(({ volume }) => volume.change('background', [])));
  }

  /** Including an added title whose path a newer one has taken. */
  titles(): Iterable<StoredTitle> {
    return this.parts.inventory.titles.values();
  }

  /** The newest of that path. */
  added(path: string): StoredTitle | undefined {
    return this.parts.inventory.added(path);
  }

  replica(path: string, version: string): StoredTitle | undefined {
    return this.replicasAt(path).find((title) => title.version === version);
  }

  /** Of every version. */
  replicasAt(path: string): readonly StoredTitle[] {
    return this.parts.inventory.replicasAt(path);
  }

  /** The paths of the largest data files on a device, to measure it by. */
  sampleFiles(access: DiskAccess, count: number): string[] {
    const { roster, inventory, cache } = this.parts;
    return roster.serving
      .filter((member) => member.volume.access.id === access.id)
      .flatMap(({ id, volume: { folder } }) => [
        ...[...inventory.stripesOn(id)]
          .filter(({ fault }) => !fault)
          .map((stripe) => ({ folder, path: pathIn(stripe, DATA), sizeBytes: dataBytesOf(stripe.manifest) })),
        ...cache
          .completeStripesOn(id)
          .map(({ dataPath, layout }) => ({ folder, path: dataPath, sizeBytes: layout.dataBytes })),
      ])
      .sort((a, b) => b.sizeBytes - a.sizeBytes)
      .slice(0, count)
      .map(({ folder, path }) => join(folder, path));
  }

  /** Added titles, in path order. */
  list({ after, limit }: { after?: string; limit: number }): StoredTitle[] {
    return this.parts.inventory.list(after, limit);
  }

  /** By stripe. The caller closes each file through its disk's access. Failures need no `report`. */
  async open(copy: StoredCopy, urgency: Urgency): Promise<DiskFile[]> {
    const { inventory, health } = this.parts;
    if (!inventory.has(copy) || copy.state === 'incomplete') {
      throw new NoGoodCopyError(`the copy ${copy.id} of ${copy.title.path} is incomplete, or has been removed`);
    }
    const openings = copy.stripes.map((stripe) =>
      openWhole(stripe!, urgency).catch((error: unknown) => {
        health.stripeFailed(stripe!, error);
        throw error;
      }),
    );
    return allOpen(openings);
  }

  survey(title: StoredTitle): Promise<Survey> {
    return this.surveys.get(this.current(title), 'prompt');
  }

  /** A read of a file that `open` gave has failed. */
  report(copy: StoredCopy, index: number, error: Error): void {
    const stripe = this.parts.inventory.has(copy) ? copy.stripes[index] : undefined;
    if (stripe) this.parts.health.stripeFailed(stripe, error);
  }

  /** Resolves when the copy is whole and durable. If it rejects, nothing is left. */
  async write(
    description: TitleDescription,
    disks: readonly ManagedDisk[],
    source: AsyncIterable<Uint8Array>,
    options: WriteOptions,
  ): Promise<StoredCopy> {
    const { roster, remover } = this.parts;
    const members = disks.map((disk) => roster.own(disk));
    const surveyOf = (title: Title) => this.surveys.get(title, 'background');
    const writer = new CopyWriter({ ...this.parts, surveyOf }, description, options);
    if (this.removedKeys.has(writer.key) || remover.isBuried(writer.key))
      writer.abort(new TitleRemovedError(description.path));
    const written = writer.write(members, source).finally(() => this.writes.delete(writer));
    this.writes.set(writer, written);
    return written;
  }

  /** In order and checked, in the background, taking each block from whichever stripe has it good. */
  read(title: StoredTitle, signal?: AbortSignal): AsyncIterable<Uint8Array> {
    return readTitle(this.current(title), this.parts.health, signal);
  }

  /** Reads all of a copy in the background, and updates its state, for better or worse. */
  async verify(copy: StoredCopy, options: VerifyOptions = {}): Promise<void> {
    if (this.parts.inventory.has(copy)) await verifyCopy(copy, this.parts.health, options);
  }

  /** Files that are open stay readable. The last copy of an added title goes only with `removeTitle`. */
  async removeCopy(copy: StoredCopy): Promise<void> {
    if (!this.parts.inventory.has(copy)) return;
    const { kind, copies, path } = copy.title;
    if (kind === 'added' && copies.length === 1)
      throw new RefusedChange('conflict', `${path} has no other copy; remove the title instead`);
    await this.parts.remover.removeCopy(copy);
  }

  /** Also ends the writing of any copy of it. */
  async removeTitle(stored: StoredTitle): Promise<void> {
    const title = this.current(stored);
    const writes = [...this.writes].filter(([{ key }]) => key === title.key);
    for (const [writer] of writes) writer.abort(new TitleRemovedError(title.path));
    const { removedKeys } = this;
    if (title.kind === 'added') removedKeys.add(title.key);
    if (removedKeys.size > REMOVED_KEYS_MAX) removedKeys.delete(removedKeys.values().next().value!);
    try {
      await this.parts.remover.removeTitle(title, Promise.allSettled(writes.map(([, written]) => written)));
    } catch (error) {
      removedKeys.delete(title.key);
      throw error;
    }
  }

  /** Best called before the disks' schedulers stop. It does not wait for a disk that hangs. */
  async stop(): Promise<void> {
    const { clock, state, cache } = this.parts;
    for (const writer of this.writes.keys()) writer.abort(new DiskOutError('the array has stopped'));
    await answerWithin(
      clock,
      STOP_DEADLINE_MS,
      'a disk',
      Promise.allSettled([...this.writes.values(), cache.stop()]),
    ).catch(() => undefined);
    await this.attacher.stop();
    await state.stop();
  }

  /** A replica that was dropped and made again is a new object. One that is gone has no copies. */
  private current(title: StoredTitle): Title {
    return this.parts.inventory.titles.get((title as Title).key) ?? (title as Title);
  }
}
