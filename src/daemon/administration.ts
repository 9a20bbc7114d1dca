import { resolve } from 'node:path';
import fs from 'fs-extra';
import { messageOf } from '../base/errors.js';
import { RefusedChange } from '../base/refused-change.js';
import type { Admin, DiskStatus } from '../http/admin.js';
import type { Job } from '../jobs/job-queue.js';
import { titlePathOf } from '../replication/adding.js';
import type { ManagedDisk } from '../store/array/stored.js';
import { managedDiskStatusOf } from './array-status.js';
import type { Config } from './config-schema.js';
import { checkLibraries } from './library-check.js';
import { checkSource } from './source-file.js';
import type { Storage } from './storage.js';

/** Checks each change that the API asks for, and hands it to the part that makes it. */
export class Administration implements Admin {
  constructor(
    private readonly storage: Storage,
    /** The configuration as its file is now, if there is a file. */
    private readonly rereadConfig: (() => Promise<Config>) | undefined,
  ) {}

  async addFile(name: string, source: string): Promise<Job> {
    const path = titlePathOf(name);
    await checkSource(source);
    return this.storage.keeper.add(path, source);
  }

  async addUpload(
    name: string,
    sizeBytes: number,
    bytes: AsyncIterable<Uint8Array>,
    signal: AbortSignal,
  ): Promise<Job> {
    const { workshop, adding, keeper } = this.storage;
    const title = { path: titlePathOf(name), sizeBytes, modifiedMs: Date.now(), bytes };
    await workshop.inTurn(title.path, () => adding.storeFirstCopy(title, { signal, onProgress() {} }));
    return keeper.add(title.path);
  }

  async remove(name: string): Promise<void> {
    const { workshop, shelf } = this.storage;
    const find = () => workshop.array.added(name.normalize('NFC'));
    if (find()) {
      // A disk that has been away may have brought back an older title of the same name.
      for (let title = find(); title; title = find()) await workshop.array.removeTitle(title);
      return;
    }
    if (await shelf.find(name))
      throw new RefusedChange('conflict', `${name} is in a library, which Rondo never changes`);
    const orphans = workshop.array.replicasAt(name.normalize('NFC'));
    if (orphans.length === 0) throw new RefusedChange('unknown', `there is no title ${name}`);
    for (const replica of orphans) await workshop.array.removeTitle(replica);
  }

  scrub(name?: string): Job {
    const { workshop, keeper } = this.storage;
    const path = name?.normalize('NFC');
    if (path !== undefined && !workshop.array.added(path) && workshop.array.replicasAt(path).length === 0) {
      throw new RefusedChange('unknown', `no managed disk has a title ${path}`);
    }
    return keeper.scrub(path);
  }

  async addDisk(folder: string): Promise<DiskStatus> {
    let { config } = this.storage;
    try {
      if (this.rereadConfig) await checkLibraries((config = await this.rereadConfig()));
    } catch (error) {
      throw new RefusedChange('invalid', messageOf(error));
    }
    const listed = await findAt(config.disk, folder);
    if (!listed)
      throw new RefusedChange('invalid', `the configuration does not list ${folder}; add it under [[disk]] first`);
    return managedDiskStatusOf(await this.storage.attach(listed), this.storage.workshop.sites);
  }

  async drainDisk(folder: string): Promise<Job> {
    const { workshop, keeper } = this.storage;
    const disk = await findAt(workshop.array.disks, folder);
    if (!disk) throw new RefusedChange('unknown', `${folder} is not one of the managed disks`);
    if (!disk.access)
      throw new RefusedChange('conflict', `${disk.path} is ${disk.state}; its copies are rebuilt from the other disks`);
    this.checkDrainable(disk);
    await workshop.array.drain(disk);
    return keeper.drain(disk);
  }

  job(id: string): Job | undefined {
    return this.storage.keeper.queue.get(id);
  }

  jobs(limit: number): Job[] {
    return this.storage.keeper.queue.list(limit);
  }

  private checkDrainable(disk: ManagedDisk): void {
    const { placement, sites } = this.storage.workshop;
    const left = sites.online.filter((other) => other !== disk).length;
    if (left >= placement.copies || ![...disk.copies].some(({ title }) => title.kind === 'added')) return;
    throw new RefusedChange(
      'conflict',
      `placement.copies is ${placement.copies}, but only ${left} disks would be left; add one first`,
    );
  }
}

/** By its path as it was given, or else with links resolved. */
async function findAt<T extends { readonly path: string }>(
  disks: readonly T[],
  folder: string,
): Promise<T | undefined> {
  const named = disks.find(({ path }) => resolve(path) === resolve(folder));
  if (named) return named;
  const realPathOf = (path: string) => fs.realpath(path).catch(() => resolve(path));
  const wanted = await realPathOf(folder);
  for (const disk of disks) if ((await realPathOf(disk.path)) === wanted) return disk;
  return undefined;
}
