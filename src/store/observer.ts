import { dirname } from 'node:path';
import type { PathInfo } from '../disk/disk.js';
import type { Devices } from './device.js';
import type { Reach } from './reach.js';
import type { TreeEditor } from './tree-editor.js';
import { FileEntry, Folder, joinPath, keyOf } from './tree.js';
import type { Warnings } from './warnings.js';

export interface ObserverOptions {
  readonly devices: Devices;
  readonly reach: Reach;
  readonly warnings: Warnings;
}

/** Decides what a look at one name means for the tree: whether it may be served, and whether it is new, changed or gone. */
export class Observer {
  readonly withRefusedLinks = new Set<Folder>();

  constructor(
    private readonly options: ObserverOptions & { readonly enqueue: (folder: Folder) => void },
    private readonly editor: TreeEditor,
  ) {}

  async observe(folder: Folder, name: string, found: PathInfo | undefined): Promise<void> {
    const info = found && this.admits(folder, name, found) ? found : undefined;
    const onDevice = info && (info.kind === 'file' ? dirname(info.realPath) : info.realPath);
    const device = info && (await this.options.devices.of(info.device, onDevice!, folder.library.path));
    if (folder.state === 'gone') return;
    let known = folder.childAt(keyOf(name));
    if (!info || !device) {
      if (known?.name !== name) return;
      if (looksUnmounted(folder)) this.editor.hide(known);
      else this.editor.remove(known);
      return;
    }
    folder.inhabited = true;
    if (folder.state === 'away') this.editor.rescan(folder);
    if (known && (known.name !== name || known instanceof Folder !== (info.kind === 'folder'))) {
      this.editor.remove(known);
      known = undefined;
    }
    const linked = info.realPath !== joinPath(folder.realPath, name);
    if (info.kind === 'file') {
      this.editor.placeFile(folder, name, info, device, linked);
    } else {
      const child = known instanceof Folder ? known : folder.add(new Folder(folder.library, folder, name));
      this.editor.place(child, device, info.device, linked ? info.realPath : undefined);
      if (child.state === 'unchecked') this.options.enqueue(child);
    }
  }

  private admits(folder: Folder, name: string, info: PathInfo): boolean {
    const { reach, warnings } = this.options;
    if (info.kind === 'other') return false;
    const linked = info.realPath !== joinPath(folder.realPath, name);
    if (reach.allows(folder.library, info.realPath)) {
      return !linked || info.kind === 'file' || reach.allowsFolderLink(folder, info.realPath);
    }
    if (linked) {
      this.withRefusedLinks.add(folder);
      warnings.once(
        `${joinPath(folder.path, name)} is not served: it links to ${info.realPath}, which is hidden or outside ` +
          "the libraries. To serve it, add its folder to the library's allow_links_to",
      );
    }
    return false;
  }
}

/** An unmounted disk leaves an empty folder, which must not be taken for the removal of all its files. */
export function looksUnmounted(folder: Folder): boolean {
  if (folder.inhabited || folder.children.length === 0) return false;
  const { root } = folder.library;
  let mountPoint = folder === root;
  if (folder.deviceNumber === root.deviceNumber) {
    folder.walk((node) => (mountPoint ||= node instanceof FileEntry && node.foreign));
  }
  return mountPoint;
}
