import { realpath, stat } from 'node:fs/promises';
import { codeOf, messageOf } from '../base/errors.js';
import type { PathInfo } from '../disk/disk.js';
import type { Urgency } from '../scheduler/disk-access.js';
import { Backlog } from './backlog.js';
import type { Lifetime } from './lifetime.js';
import { looksUnmounted, Observer, type ObserverOptions } from './observer.js';
import { isServableName } from './reach.js';
import { isPresentationPlaylist } from './segments.js';
import { TreeEditor, type TreeListener } from './tree-editor.js';
import { Folder, joinPath, keyOf, type Library } from './tree.js';
import { Watches } from './watches.js';

/** Inodes of one folder lie close together, so this many take a few seeks. */
const NAMES_PER_TURN = 32;

export interface ScannerOptions extends ObserverOptions {
  readonly libraries: readonly Library[];
  readonly listener: TreeListener;
  readonly lifetime: Lifetime;
}

/** Keeps the libraries' trees true to the disks: it scans each folder once, and then only what a watch reports. */
export class Scanner {
  readonly backlog: Backlog<Folder>;
  private readonly watches: Watches;
  private readonly editor: TreeEditor;
  private readonly observer: Observer;
  private readonly locating = new Map<Library, Promise<void>>();
  /** The names of the scan in progress in each folder, where it looks at only some. */
  private readonly checking = new Map<Folder, ReadonlySet<string>>();
  /** Folders where a name can start to lead somewhere with no event of its own, as a dangling link does. */
  private readonly unsure = new WeakSet<Folder>();
  /** Folders that hold two spellings of one name. */
  private readonly twinned = new WeakSet<Folder>();

  constructor(private readonly options: ScannerOptions) {
    this.backlog = new Backlog({
      runningPerDeviceMax: 1,
      work: (folder) => this.scan(folder),
      onError: (folder, error) => {
        options.warnings.once(`${folder.path} cannot be read, and is left out for now: ${messageOf(error)}`);
        this.editor.hide(folder);
      },
    });
    const listener = {
      doubt: (folder: Folder, name: string | undefined) => {
        this.editor.doubt(name === undefined ? folder : folder.folderAt(keyOf(name)));
      },
      due: (folder: Folder) => this.enqueue(folder),
      eventsLost: () => {
        for (const { root } of options.libraries) this.editor.rescan(root);
      },
    };
    this.watches = new Watches(listener, options.lifetime, options.warnings);
    const enqueue = this.enqueue.bind(this);
    const forget = (folder: Folder) => this.observer.withRefusedLinks.delete(folder);
    this.editor = new TreeEditor(options.listener, this.watches, { enqueue, forget });
    this.observer = new Observer({ ...options, enqueue }, this.editor);
  }

  get watchedFolders(): number {
    return this.watches.count;
  }

  /** Finds where a library lies. This is the one look at a disk that cannot go through its scheduler. */
  locate(library: Library): Promise<void> {
    let located = this.locating.get(library);
    if (!located) {
      located = this.findRoot(library.root).finally(() => this.locating.delete(library));
      this.locating.set(library, located);
    }
    return located;
  }

  enqueue(folder: Folder): void {
    if (folder.device) this.backlog.add(folder.device, folder);
  }

  /** Whether memory can say what lies at `key` in the folder. */
  knows(folder: Folder, key: string): boolean {
    if (folder.state !== 'checked' || !folder.watcher || folder.device?.remote) return false;
    // An empty folder may be a mount point, and mounting gives no event.
    if (folder.children.length === 0) return false;
    for (const names of [this.watches.changesIn(folder), this.checking.get(folder)]) {
      if (names === 'all') return false;
      for (const name of names ?? []) if (keyOf(name) === key) return false;
    }
    const child = folder.childAt(key);
    if (!child) return !this.unsure.has(folder);
    return child instanceof Folder ? child.state !== 'away' : !child.linked;
  }

  /** Brings some names of a folder up to date. False if the folder itself is no longer what it was. */
  async check(folder: Folder, names: readonly string[], urgency: Urgency): Promise<boolean> {
    const { path, device } = folder;
    if (!device) return false;
    const paths = [path, ...names.map((name) => joinPath(path, name))];
    const [own, ...infos] = await device.run(urgency, (disk) => disk.inspect(paths));
    if (!this.isStill(folder, own)) return this.lose(folder);
    for (const [i, name] of names.entries()) {
      if (!infos[i]) this.noteMissing(folder, name, urgency);
      await this.observer.observe(folder, name, infos[i]);
    }
    const heard = folder.watcher && !device.remote;
    if (!heard && folder.state === 'checked' && own.modifiedMs !== folder.modifiedMs)
      this.watches.note(folder, undefined);
    return true;
  }

  /** The names that a folder holds now, or none if it cannot be read. */
  async list(folder: Folder, urgency: Urgency): Promise<string[]> {
    const names = await folder.device?.run(urgency, (disk) => disk.list(folder.path).catch(() => []));
    return this.takeListing(folder, names ?? []);
  }

  /** Takes a library out of service for good, and leaves its files in the index. */
  release({ root }: Library): void {
    this.editor.forget(root, (entry) => this.options.listener.updated(entry));
  }

  /** Looks again at the links that led out of bounds, and with `library` at all of that one. */
  reconsiderLinks(library?: Library): void {
    if (library) this.editor.rescan(library.root);
    for (const folder of this.observer.withRefusedLinks) this.watches.note(folder, undefined);
    this.observer.withRefusedLinks.clear();
  }

  stop(): void {
    this.watches.stop();
  }

  private async findRoot(root: Folder): Promise<void> {
    try {
      const realPath = await realpath(root.path);
      const stats = await stat(realPath);
      if (!stats.isDirectory()) throw new Error('it is not a folder');
      this.editor.place(
        root,
        await this.options.devices.of(stats.dev, realPath, root.library.path),
        stats.dev,
        realPath,
      );
    } catch (error) {
      this.options.lifetime.throwIfEnded();
      const reason = codeOf(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
      this.options.warnings.once(`the library ${root.path} is left out for now: ${reason}. Is its disk mounted?`);
      this.editor.hide(root);
      root.device = undefined;
    }
  }

  private async scan(folder: Folder): Promise<void> {
    const changes = this.watches.takeChanges(folder);
    if (folder.state === 'gone') return;
    if (changes === 'all' || folder.state === 'unchecked') return this.scanWhole(folder);
    if (!changes) return;
    // Two spellings of one name are settled with the whole listing at hand.
    const respelled = (name: string) => (folder.childAt(keyOf(name))?.name ?? name) !== name;
    if (this.twinned.has(folder) || [...changes].some(respelled)) return this.scanWhole(folder);
    this.checking.set(folder, changes);
    try {
      await this.checkInTurns(folder, [...changes]);
    } finally {
      this.checking.delete(folder);
    }
  }

  private async scanWhole(folder: Folder): Promise<void> {
    const { path, device } = folder;
    if (!device) return;
    folder.state = 'scanning';
    this.unsure.delete(folder);
    const known = [...folder.children];
    const listing = await device.run('background', async (disk) => {
      const [own] = await disk.inspect([path]);
      if (folder.state === 'gone' || !this.isStill(folder, own)) return undefined;
      this.options.lifetime.throwIfEnded();
      // Watching comes before listing, so that no change falls between the two.
      this.watches.watch(folder);
      folder.modifiedMs = own.modifiedMs;
      return disk.list(path);
    });
    if (!listing) {
      await this.lose(folder);
      return;
    }
    const names = this.takeListing(folder, listing);
    if (names.length === 0 && looksUnmounted(folder)) {
      this.options.warnings.once(`${path} is empty, and its titles are left out for now. Is its disk mounted?`);
      this.editor.hide(folder);
      this.watches.watch(folder);
      return;
    }
    folder.inhabited ||= names.length > 0;
    const listed = new Set(names);
    for (const child of known.reverse()) if (!listed.has(child.name)) this.editor.remove(child);
    if (!(await this.checkInTurns(folder, names))) return;
    this.finishScan(folder);
  }

  private finishScan(folder: Folder): void {
    // A doubt that came in the meantime has changed the state, and stands.
    if (folder.state === 'scanning') folder.state = 'checked';
  }

  private async checkInTurns(folder: Folder, names: readonly string[]): Promise<boolean> {
    for (let from = 0; from < names.length; from += NAMES_PER_TURN) {
      await this.options.listener.room();
      if (!(await this.check(folder, names.slice(from, from + NAMES_PER_TURN), 'background'))) return false;
    }
    return true;
  }

  /** The names worth a look, in order, and one for each key. */
  private takeListing(folder: Folder, listing: readonly string[]): string[] {
    const names = new Map<string, string>();
    for (const name of listing.filter(isServableName).sort()) {
      const key = keyOf(name);
      if (names.has(key)) {
        this.twinned.add(folder);
        this.options.warnings.once(
          `${folder.path} has two names that both read "${key}", and only one is served: rename the other`,
        );
      }
      names.set(key, name);
    }
    const kept = [...names.values()];
    this.editor.setHasPlaylist(folder, kept.some(isPresentationPlaylist));
    return kept;
  }

  private isStill(folder: Folder, info: PathInfo | undefined): info is PathInfo {
    return info?.kind === 'folder' && info.device === folder.deviceNumber && info.realPath === folder.realPath;
  }

  /** A lookup can ask for any name at all, but a name from a listing or a watch was there a moment ago. */
  private noteMissing(folder: Folder, name: string, urgency: Urgency): void {
    const known = folder.childAt(keyOf(name));
    if (known instanceof Folder ? known.target !== undefined : known?.linked) this.unsure.add(folder);
    if (known || urgency === 'prompt') return;
    // Node puts U+FFFD in the place of bytes that are not UTF-8, and no file has the name that results.
    if (name.includes('\uFFFD')) {
      this.options.warnings.once(`${joinPath(folder.path, name)} is not served: its name is not UTF-8. Rename it`);
    } else if (folder.state === 'scanning') {
      this.unsure.add(folder);
    }
  }

  /** The folder is missing or has been replaced. Its parent will say which. */
  private async lose(folder: Folder): Promise<false> {
    this.editor.hide(folder);
    if (folder.parent) this.watches.note(folder.parent, folder.name);
    else await this.locate(folder.library);
    return false;
  }
}
