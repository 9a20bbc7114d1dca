import type { PathInfo } from '../disk/disk.js';
import type { Device } from './device.js';
import { isPresentationPlaylist } from './segments.js';
import { FileEntry, Folder, keyOf, type TreeNode } from './tree.js';
import type { Watches } from './watches.js';

export interface TreeListener {
  /** A new file, or a new version in the place of `previous`. */
  added(entry: FileEntry, previous: FileEntry | undefined): void;
  /** It was seen again, went away, or lies in a folder that gained or lost its playlist. */
  updated(entry: FileEntry): void;
  removed(entry: FileEntry): void;
  /** Resolves when the listener can take more. */
  room(): Promise<void>;
}

interface Scans {
  enqueue(folder: Folder): void;
  /** The folder is gone for good. */
  forget(folder: Folder): void;
}

/** Makes each change to the libraries' trees, and tells the listener, the watches and the scans. It reads no disk. */
export class TreeEditor {
  constructor(
    private readonly listener: TreeListener,
    private readonly watches: Watches,
    private readonly scans: Scans,
  ) {}

  /** Records where a folder was found. One that has moved, or was away, is scanned again. */
  place(folder: Folder, device: Device, deviceNumber: number, target: string | undefined): void {
    const moved = folder.device && (folder.deviceNumber !== deviceNumber || folder.target !== target);
    const returned = folder.state === 'away' && !(folder.device && folder.watcher);
    if (moved) this.hide(folder);
    folder.device = device;
    folder.deviceNumber = deviceNumber;
    folder.target = target;
    if (moved || returned) this.rescan(folder);
  }

  placeFile(folder: Folder, name: string, info: PathInfo, device: Device, linked: boolean): void {
    const known = folder.fileAt(keyOf(name));
    const entry = known?.matches(info) ? known : new FileEntry(folder, name, info.sizeBytes, info.modifiedMs);
    entry.presence = 'seen';
    entry.device = device;
    entry.linked = linked;
    entry.foreign = info.device !== folder.library.root.deviceNumber;
    if (entry === known) {
      this.listener.updated(entry);
      return;
    }
    if (known) {
      folder.remove(known);
      known.presence = 'gone';
    }
    folder.add(entry);
    if (isPresentationPlaylist(name)) this.setHasPlaylist(folder, true);
    this.listener.added(entry, known);
  }

  doubt(folder: Folder | undefined): void {
    folder?.walk((node) => {
      if (node instanceof Folder && node.state !== 'gone') node.state = 'unchecked';
    });
  }

  rescan(folder: Folder): void {
    this.doubt(folder);
    this.scans.enqueue(folder);
  }

  /** Takes files out of service, and leaves them in the index. */
  hide(top: TreeNode): void {
    const putAway = (node: TreeNode) => {
      if (node instanceof Folder) {
        this.watches.unwatch(node);
        node.state = 'away';
        node.inhabited = false;
      } else if (node.present) {
        node.presence = 'away';
        this.listener.updated(node);
      }
    };
    if (top instanceof FileEntry || top.state === 'away') putAway(top);
    else if (top.state !== 'gone') top.walk(putAway);
  }

  remove(child: TreeNode): void {
    const folder = child instanceof Folder ? child.parent! : child.folder;
    folder.remove(child);
    this.forget(child, (entry) => this.listener.removed(entry));
    if (isPresentationPlaylist(child.name) && folder.state === 'checked') {
      this.setHasPlaylist(
        folder,
        folder.children.some(({ key }) => isPresentationPlaylist(key)),
      );
    }
  }

  forget(top: TreeNode, onGone: (entry: FileEntry) => void): void {
    const forget = (node: TreeNode) => {
      if (node instanceof Folder) {
        this.watches.unwatch(node);
        this.scans.forget(node);
        node.state = 'gone';
      } else if (node.presence !== 'gone') {
        node.presence = 'gone';
        onGone(node);
      }
    };
    if (top instanceof Folder) top.walk(forget);
    else forget(top);
  }

  setHasPlaylist(folder: Folder, hasPlaylist: boolean): void {
    const changed = hasPlaylist !== (folder.hasPlaylist ?? false);
    folder.hasPlaylist = hasPlaylist;
    if (!changed) return;
    for (const child of folder.children) if (child instanceof FileEntry) this.listener.updated(child);
  }
}
