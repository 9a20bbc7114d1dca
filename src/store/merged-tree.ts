import { fileTypeOf } from '../media/file-types.js';
import { isStreamed } from './segments.js';
import type { Title } from './title.js';
import { FileEntry, type Folder, keyOf, type Library } from './tree.js';

/** The libraries as one tree, in which the first that has a path decides what lies there. */
export class MergedTree {
  private readonly counts = { nothing: 0, file: 0, title: 0, surveyed: 0 };

  constructor(private readonly libraries: readonly Library[]) {}

  get totals(): { files: number; titles: number; surveyed: number } {
    const { file, title, surveyed } = this.counts;
    return { files: file + title + surveyed, titles: title + surveyed, surveyed };
  }

  /** The files at hand that have the entry's path, with the one that is served first. */
  namesakesOf(entry: FileEntry): FileEntry[] {
    if (this.libraries.length === 1 && entry.presence !== 'gone') return entry.present ? [entry] : [];
    const keys = entry.names.map(keyOf);
    return this.libraries.flatMap((library) => library.fileAt(keys) ?? []);
  }

  /** Call it after any change to an entry. It returns the entry's namesakes. */
  recount(changed: FileEntry): FileEntry[] {
    const namesakes = this.namesakesOf(changed);
    for (const entry of [changed, ...namesakes]) {
      this.counts[entry.countedAs]--;
      if (entry !== namesakes[0]) entry.countedAs = 'nothing';
      else if (!isStreamed(entry)) entry.countedAs = 'file';
      else entry.countedAs = entry.surveyed === 'no' ? 'title' : 'surveyed';
      this.counts[entry.countedAs]++;
    }
    return namesakes;
  }

  titleOf(entry: FileEntry): Title {
    const copies = [entry];
    for (const other of entry.hash === undefined ? [] : this.namesakesOf(entry)) {
      const same = other.presence === 'seen' && other.hash === entry.hash;
      if (same && copies.every((copy) => copy.device !== other.device)) copies.push(other);
    }
    return {
      path: pathOf(entry),
      sizeBytes: entry.sizeBytes,
      modifiedMs: entry.modifiedMs,
      version: entry.version,
      contentType: fileTypeOf(entry.name).contentType,
      streamed: isStreamed(entry),
      copies,
    };
  }

  find(path: string): Title | undefined {
    const keys = path.split('/').map(keyOf);
    const [entry] = this.libraries.flatMap((library) => library.fileAt(keys) ?? []);
    return entry && this.titleOf(entry);
  }

  list(after: string, limit: number): Title[] {
    return this.entriesAfter(after, limit).map(({ entry }) => this.titleOf(entry));
  }

  paths(after: string, limit: number): string[] {
    return this.entriesAfter(after, limit).map(({ path }) => path);
  }

  private entriesAfter(after: string, limit: number): { entry: FileEntry; path: string }[] {
    const found = [];
    for (const { root } of this.libraries) {
      let taken = 0;
      for (const entry of filesAfter(root, keyOf(after))) {
        if (taken >= limit) break;
        if (entry.countedAs === 'nothing') continue;
        found.push({ entry, path: pathOf(entry) });
        taken++;
      }
    }
    if (this.libraries.length > 1) found.sort((a, b) => (a.path < b.path ? -1 : 1));
    return found.slice(0, limit);
  }
}

function pathOf(entry: FileEntry): string {
  let path = entry.key;
  for (let { folder } = entry; folder.parent; folder = folder.parent) path = folder.key + path;
  return path;
}

/** The files whose paths under the folder sort after `after`, in order. */
function* filesAfter(folder: Folder, after: string): Generator<FileEntry> {
  const step = after.slice(0, after.indexOf('/') + 1) || after;
  for (let place = folder.placeOf(step); place < folder.children.length; place++) {
    const child = folder.children[place]!;
    if (!(child instanceof FileEntry)) yield* filesAfter(child, child.key === step ? after.slice(step.length) : '');
    else if (child.key !== step) yield child;
  }
}
