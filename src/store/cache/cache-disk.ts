import { codeOf, messageOf } from '../../base/errors.js';
import { formatSize } from '../../base/units.js';
import type { Step } from '../../disk/storage.js';
import { DiskOutError, meansNoSpace, NoSpaceError } from '../array/errors.js';
import { CACHE } from '../array/format.js';
import type { Health } from '../array/health.js';
import type { CacheShare, Member } from '../array/member.js';
import type { Volume } from '../array/volume.js';
import { INDEX } from './cache-format.js';

/** The most changes that wait in the disk's own queue, which removing a whole cache would otherwise fill. */
const LANES = 8;

/** The cache's use of one disk, for as long as that stays in service. */
export class CacheDisk implements CacheShare {
  usedBytes = 0;
  unwrittenBytes = 0;
  isScanning = true;
  /** Its scan reached the end, so a stripe that was not found is not there. */
  isKnown = false;
  scanned: Promise<void> = Promise.resolve();
  /** Resolves when the drops and removals that have been called for so far are done. */
  freed: Promise<void> = Promise.resolve();
  /** Files made during the scan, which it must pass over. */
  readonly newcomers = new Set<string>();
  private readonly lanes = Array.from({ length: LANES }, (): Promise<unknown> => Promise.resolve());
  private changes = 0;
  private isFrozen = false;
  /** The index could not be deleted, and must be before any stripe changes. */
  private hasIndex = false;

  constructor(
    readonly member: Member,
    readonly id: string,
    readonly volume: Volume,
    private readonly health: Health,
    private readonly deleteUnusable: (disk: CacheDisk) => Promise<void>,
  ) {}

  get isOut(): boolean {
    return this.volume.signal.aborted;
  }

  /** `name` is the stripe's, which an error counts against. */
  async change(name: string, steps: readonly Step[]): Promise<void> {
    const lane = this.changes++ % LANES;
    const changed = this.lanes[lane]!.then(async () => {
      if (this.isFrozen) throw new DiskOutError('the array has stopped');
      const hasIndex = this.hasIndex && steps.length > 0;
      await this.volume.change('background', hasIndex ? [...deletion(INDEX), ...steps] : steps);
      if (hasIndex) this.hasIndex = false;
    });
    this.lanes[lane] = changed.catch(() => undefined);
    try {
      await changed;
    } catch (error) {
      if (codeOf(error) !== 'ENOTSUP') this.failed(name, error);
      throw meansNoSpace(error) ? new NoSpaceError(`${this.volume.folder} has no room: ${messageOf(error)}`) : error;
    }
  }

  failed(name: string, error: unknown): void {
    if (!this.isOut && !this.isFrozen) this.health.diskFailed(this.member, name, error);
  }

  /** Whether its marker is there. If not, a file that seems to be missing says nothing. */
  isMounted(): Promise<boolean> {
    return succeeds(this.change(CACHE, []));
  }

  /** Whether it succeeded. */
  deleteFolder(name: string): Promise<boolean> {
    return succeeds(this.change(name, deletion(name)));
  }

  /** Whether it succeeded. */
  async deleteIndex(): Promise<boolean> {
    this.hasIndex = !(await this.deleteFolder(INDEX));
    return !this.hasIndex;
  }

  /** No change begins from now on. */
  freeze(): void {
    this.isFrozen = true;
  }

  freeing(work: Promise<unknown>): void {
    this.freed = Promise.allSettled([this.freed, work]).then(() => undefined);
  }

  /** Why it cannot take these bytes now, if it cannot. */
  refusal(bytes: number): Error | undefined {
    const { member } = this;
    const { path, state, freeBytes } = member;
    if (this.isOut || state !== 'online') return new DiskOutError(`${path} is ${state}, and takes no segments`);
    if (freeBytes < bytes)
      return new NoSpaceError(`segments need ${formatSize(bytes)} on ${path}, which has ${formatSize(freeBytes)} free`);
    return member.mayOverfill(bytes)
      ? new NoSpaceError(`${path} may be full, and its cache is still being counted`)
      : undefined;
  }

  async seekRoom(bytes: number, freed = this.freed, scanned = (): Promise<unknown> => this.scanned): Promise<void> {
    const { member } = this;
    if (member.mayOverfill(bytes)) await scanned();
    if (member.freeBytes < bytes) await freed;
    if (member.freeBytes < bytes) await this.deleteUnusable(this);
  }
}

function deletion(name: string): Step[] {
  return [
    { kind: 'remove', path: `${CACHE}/${name}` },
    { kind: 'sync', path: CACHE },
  ];
}

export function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    () => false,
  );
}
