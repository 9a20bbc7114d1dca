import { FileChangedError, type DiskFile } from '../disk/disk.js';
import { fileTypeOf } from '../media/file-types.js';
import type { Survey } from '../media/survey.js';
import type { DiskAccess } from '../scheduler/disk-access.js';
import type { ManagedArray } from './array/managed-array.js';
import type { ManagedDisk, StoredCopy, StoredTitle, TitleDescription } from './array/stored.js';
import type { Catalog } from './catalog.js';
import type { Copy, Title } from './title.js';

/** A copy whose every stripe can be reached. */
export interface ReadableCopy {
  readonly id: string;
  /** By stripe. */
  readonly disks: readonly DiskAccess[];
  /** It is known to have a bad block somewhere. */
  readonly damaged: boolean;
  /** Undefined for a library's own file, and for the cache's. */
  readonly stored: StoredCopy | undefined;
  /** The disks of the cache's own file. */
  readonly home?: readonly ManagedDisk[];
  /** The cache's own file, while it lacks some segments. */
  readonly hasHoles?: boolean;
  /** Rejects with FileChangedError if a library's file is no longer this version. */
  open(): Promise<DiskFile[]>;
  readFailed(stripe: number, error: Error): void;
}

/** One version of what lies at a path under /media/. */
export interface ServedTitle extends Omit<TitleDescription, 'kind'> {
  readonly origin: 'library' | 'added' | 'cached';
  readonly contentType: string;
  /** What the array has of it at the time of the call. */
  stored(): StoredTitle | undefined;
  copies(): ReadableCopy[];
  survey(): Promise<Survey>;
  /** From start to end in spare time, for a title whose own copy is not one whole file. */
  bytes?(signal: AbortSignal): AsyncIterable<Uint8Array>;
}

type Libraries = Pick<Catalog, 'find' | 'open' | 'survey' | 'paths' | 'peek'>;
type Disks = Pick<ManagedArray, 'added' | 'replica' | 'list' | 'open' | 'survey' | 'report'>;

/** Everything that is served: added titles, and then the libraries' files with their replicas. */
export class Shelf {
  constructor(
    private readonly libraries: Libraries,
    private readonly array: Disks,
    private readonly ready: () => Promise<void>,
  ) {}

  async find(path: string): Promise<ServedTitle | undefined> {
    await this.ready();
    const added = this.array.added(path.normalize('NFC'));
    if (added) return this.ofAdded(added);
    const title = await this.libraries.find(path);
    return title && this.ofLibrary(title);
  }

  /** As `find`, but from memory alone. */
  peek(path: string): ServedTitle | undefined {
    const added = this.array.added(path.normalize('NFC'));
    if (added) return this.ofAdded(added);
    const title = this.libraries.peek(path);
    return title && this.ofLibrary(title);
  }

  /** In order, from memory. */
  paths(page: { after?: string; limit: number }): string[] {
    const added = this.array.list(page).map(({ path }) => path);
    const others = this.libraries.paths(page);
    return added.length === 0 ? others : [...new Set([...others, ...added])].sort().slice(0, page.limit);
  }

  private ofAdded(title: StoredTitle): ServedTitle {
    const { path, version, sizeBytes, modifiedMs, streamed } = title;
    const stored = () => (this.array.added(path) === title ? title : undefined);
    return {
      ...{ path, version, sizeBytes, modifiedMs, streamed, stored },
      origin: 'added',
      contentType: fileTypeOf(path).contentType,
      copies: () => readableCopiesOf(this.array, stored()),
      survey: () => this.array.survey(title),
    };
  }

  private ofLibrary(title: Title): ServedTitle {
    const stored = () => this.array.replica(title.path, title.version);
    const own = title.copies.map((copy) => this.libraryCopy(title, copy));
    return {
      ...title,
      origin: 'library',
      stored,
      copies: () => [...readableCopiesOf(this.array, stored()), ...own],
      survey: () => this.libraries.survey(title),
    };
  }

  private libraryCopy(title: Title, copy: Copy): ReadableCopy {
    const open = async () => {
      const file = await this.libraries.open(title, copy);
      if (!file) throw new FileChangedError(copy.filePath);
      return [file];
    };
    return { id: copy.filePath, disks: [copy.access], damaged: false, stored: undefined, open, readFailed() {} };
  }
}

export function readableCopiesOf(
  array: Pick<ManagedArray, 'open' | 'report'>,
  title: StoredTitle | undefined,
): ReadableCopy[] {
  const whole = title?.copies.filter(
    ({ state, disks }) => state !== 'incomplete' && disks.every((disk) => disk?.access),
  );
  return (whole ?? []).map((copy) => ({
    id: copy.id,
    disks: copy.disks.map((disk) => disk!.access!),
    damaged: copy.state === 'damaged',
    stored: copy,
    open: () => array.open(copy, 'prompt'),
    readFailed: (stripe, error) => array.report(copy, stripe, error),
  }));
}

/** Two damaged copies are very likely to make a whole between them. */
export function isLost(copies: readonly { readonly damaged: boolean }[]): boolean {
  return copies.length < 2 && copies.every(({ damaged }) => damaged);
}
