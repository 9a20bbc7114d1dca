/** What is known of each library, in memory. There may be 100,000 of each node, so paths are computed and not kept. */
import type { FSWatcher } from 'node:fs';
import type { DiskAccess } from '../scheduler/disk-access.js';
import type { Device } from './device.js';
import type { Copy } from './title.js';

/** Names are compared with their accents composed, however the file system or the request spells them. */
export function keyOf(name: string): string {
  return name.normalize('NFC');
}

export function joinPath(folder: string, name: string): string {
  return folder.endsWith('/') ? folder + name : `${folder}/${name}`;
}

export class Library {
  readonly root: Folder;

  /** Both are absolute, and may lead through links. */
  constructor(
    readonly path: string,
    public allowLinksTo: readonly string[],
  ) {
    this.root = new Folder(this, undefined, path);
  }

  /** The entry with a title's path, if this library has one at hand. */
  fileAt(keys: readonly string[]): FileEntry | undefined {
    let folder: Folder | undefined = this.root;
    for (let i = 0; folder && i < keys.length - 1; i++) folder = folder.folderAt(keys[i]!);
    const entry = folder?.fileAt(keys[keys.length - 1]!);
    return entry?.present ? entry : undefined;
  }
}

export type TreeNode = Folder | FileEntry;

export class Folder {
  /** It ends in a slash, so that a walk in order of keys is in order of paths. */
  readonly key: string;
  /** In order of their keys. */
  children: TreeNode[] = [];
  /** What is `away` cannot be reached for now, and is remembered. What is `gone` has left the tree. */
  state: 'unchecked' | 'scanning' | 'checked' | 'away' | 'gone' = 'unchecked';
  /** Unknown until the folder has been seen on the disk. */
  device: Device | undefined;
  deviceNumber = -1;
  /** The real path of a root, or of a folder that is a link. */
  target: string | undefined;
  /** As of the last scan. */
  modifiedMs = 0;
  /** Something has been seen in it since it was last away, so it is not a bare mount point. */
  inhabited = false;
  /** Whether an HLS or DASH playlist lies in it. Unknown until it has been listed. */
  hasPlaylist: boolean | undefined;
  watcher: FSWatcher | undefined;

  constructor(
    readonly library: Library,
    readonly parent: Folder | undefined,
    readonly name: string,
  ) {
    this.key = `${keyOf(name)}/`;
  }

  get path(): string {
    return this.parent ? joinPath(this.parent.path, this.name) : this.name;
  }

  get realPath(): string {
    return this.target ?? (this.parent ? joinPath(this.parent.realPath, this.name) : this.name);
  }

  /** The index of the first child whose key is not less than `key`. */
  placeOf(key: string): number {
    let low = 0;
    for (let high = this.children.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.children[middle]!.key < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  fileAt(key: string): FileEntry | undefined {
    const child = this.children[this.placeOf(key)];
    return child instanceof FileEntry && child.key === key ? child : undefined;
  }

  folderAt(key: string): Folder | undefined {
    const child = this.children[this.placeOf(`${key}/`)];
    return child instanceof Folder && child.key === `${key}/` ? child : undefined;
  }

  childAt(key: string): TreeNode | undefined {
    return this.fileAt(key) ?? this.folderAt(key);
  }

  add<T extends TreeNode>(child: T): T {
    const place = this.placeOf(child.key);
    // Growing in place reserves room for 16 more, which is most of the memory of a library with a folder for each film.
    if (this.children.length < 16) this.children = this.children.toSpliced(place, 0, child);
    else this.children.splice(place, 0, child);
    return child;
  }

  remove(child: TreeNode): void {
    const place = this.placeOf(child.key);
    if (this.children[place] === child) this.children.splice(place, 1);
  }

  /** This folder and everything under it, in path order. */
  walk(visit: (node: TreeNode) => void): void {
    visit(this);
    for (const child of this.children) {
      if (child instanceof Folder) child.walk(visit);
      else visit(child);
    }
  }
}

/** One version of one file. When the file changes, a new entry takes its place. */
export class FileEntry implements Copy {
  readonly key: string;
  /** What is `remembered` comes from the index, and has not been seen on the disk since. */
  presence: 'remembered' | 'seen' | 'away' | 'gone' = 'remembered';
  /** For a remembered file, a guess. */
  device: Device | undefined;
  /** It lies on another device than the root of its library. */
  foreign = false;
  /** It is a link, so it can change with no sign in its own folder. */
  linked = false;
  /** Of its whole content. Only files that may be copies of each other are hashed. */
  hash: string | undefined;
  surveyed: 'no' | 'improvable' | 'final' = 'no';
  /** The settings that its survey depends on, or '' if it depends on none. */
  basis = '';
  /** Its survey found it short enough for a segment. */
  brief = false;
  damage: 'none' | 'unreported' | 'reported' = 'none';
  /** What it has added to the counts of MergedTree. */
  countedAs: 'nothing' | 'file' | 'title' | 'surveyed' = 'nothing';

  constructor(
    readonly folder: Folder,
    readonly name: string,
    readonly sizeBytes: number,
    readonly modifiedMs: number,
  ) {
    this.key = keyOf(name);
  }

  get present(): boolean {
    return this.presence === 'seen' || this.presence === 'remembered';
  }

  get access(): DiskAccess {
    return this.device!.access;
  }

  get filePath(): string {
    return joinPath(this.folder.path, this.name);
  }

  /** Its path under the library, as the file system spells it. */
  get names(): string[] {
    const names = [this.name];
    for (let folder = this.folder; folder.parent; folder = folder.parent) names.unshift(folder.name);
    return names;
  }

  get version(): string {
    // Base 16 prints a fraction exactly, so every version of Node gives the same text.
    return `${this.sizeBytes.toString(16)}-${this.modifiedMs.toString(16)}`;
  }

  matches(file: { readonly sizeBytes: number; readonly modifiedMs: number }): boolean {
    return file.sizeBytes === this.sizeBytes && file.modifiedMs === this.modifiedMs;
  }
}
