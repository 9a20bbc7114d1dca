import { type FSWatcher, watch } from 'node:fs';
import type { Clock, Timer } from '../base/clock.js';
import { codeOf, messageOf } from '../base/errors.js';
import { isServableName } from './reach.js';
import { Folder, joinPath } from './tree.js';
import type { Warnings } from './warnings.js';

/** A file that is being written gives an event for every write. */
const DEBOUNCE_MS = 200;
/** Past this many changed names, their folder is scanned whole. */
const CHANGED_NAMES_MAX = 1024;
/**
 * Half of the kernel's default queue (fs.inotify.max_queued_events). Node does not pass on the notice that it
 * overflowed, so this many events in one turn of the event loop are taken to mean that some were lost.
 */
const EVENTS_PER_TURN_MAX = 8192;

/** A watch costs over 1 kB, which is several times what its folder does. Past this many, `makeRoom` gives one up. */
const WATCHES_MAX = 20_000;
const EVICTION_TRIES_MAX = 16;

export interface WatchListener {
  /** At once: what is known of `name` in the folder, or with no name of the folder itself, is no longer sure. */
  doubt(folder: Folder, name: string | undefined): void;
  /** After the debounce: the folder has changes to look into. */
  due(folder: Folder): void;
  eventsLost(): void;
}

/** The kernel's word of changes, folder by folder. It costs no disk access and no timer while nothing changes. */
export class Watches {
  private readonly folders = new Map<FSWatcher, Folder>();
  /** The names that have changed and have not yet been taken, or `all`. */
  private readonly changes = new Map<Folder, Set<string> | 'all'>();
  private readonly debounced = new Set<Folder>();
  private timer: Timer | undefined;
  private eventsThisTurn = 0;
  private evictionOrder = this.folders.values();
  // Every watcher shares these two, since closures for each would cost a large library megabytes.
  private readonly onChange: (this: FSWatcher, event: string, name: string | null) => void;
  private readonly onError: (this: FSWatcher) => void;

  constructor(
    private readonly listener: WatchListener,
    private readonly clock: Clock,
    private readonly warnings: Warnings,
    private readonly watchesMax = WATCHES_MAX,
  ) {
    const hear = (watcher: FSWatcher, name: string | null) => this.hear(watcher, name);
    this.onChange = function (_event, name) {
      hear(this, name);
    };
    this.onError = function () {
      hear(this, null);
    };
  }

  get count(): number {
    return this.folders.size;
  }

  /** The call is synchronous: make it just after the folder was inspected, when the kernel has its path cached. */
  watch(folder: Folder): void {
    this.unwatch(folder);
    if (this.folders.size >= this.watchesMax && !this.makeRoom()) return;
    try {
      // The final dot names events of the folder itself, which are otherwise like those of a child of the same name.
      folder.watcher = watch(joinPath(folder.path, '.'), this.onChange).on('error', this.onError);
      this.folders.set(folder.watcher, folder);
    } catch (error) {
      const code = codeOf(error);
      if (code === 'ENOSPC' || code === 'EMFILE') {
        const setting = code === 'ENOSPC' ? 'max_user_watches=524288' : 'max_user_instances=1024';
        this.warnings.once(
          'the system has no inotify watches left, so some folders are looked up on the disk at each request. ' +
            `Run "sysctl fs.inotify.${setting}" and restart`,
        );
      } else if (code !== 'ENOENT' && code !== 'EACCES') {
        this.warnings.once(`${folder.path} cannot be watched for changes: ${messageOf(error)}`);
      }
    }
  }

  unwatch(folder: Folder): void {
    if (!folder.watcher) return;
    folder.watcher.close();
    this.folders.delete(folder.watcher);
    folder.watcher = undefined;
  }

  /** Notes a change to one name in the folder, or to any. */
  note(folder: Folder, name: string | undefined): void {
    const names = this.changes.get(folder) ?? new Set();
    const many = name === undefined || names === 'all' || names.size === CHANGED_NAMES_MAX;
    this.changes.set(folder, many ? 'all' : names.add(name));
    this.debounced.add(folder);
    this.timer ??= this.clock.after(DEBOUNCE_MS, () => {
      this.timer = undefined;
      for (const due of this.debounced) this.listener.due(due);
      this.debounced.clear();
    });
  }

  changesIn(folder: Folder): ReadonlySet<string> | 'all' | undefined {
    return this.changes.get(folder);
  }

  takeChanges(folder: Folder): ReadonlySet<string> | 'all' | undefined {
    const names = this.changes.get(folder);
    this.changes.delete(folder);
    return names;
  }

  stop(): void {
    for (const folder of this.folders.values()) this.unwatch(folder);
  }

  /** Gives up the oldest watch of a folder with no folders in it, where a change is least likely and matters least. */
  private makeRoom(): boolean {
    this.warnings.once(
      `the libraries have more than ${this.watchesMax} folders: changes in some of the innermost are noticed only ` +
        'when a file there is asked for',
    );
    for (let tries = 0; tries < EVICTION_TRIES_MAX; tries++) {
      const folder = this.evictionOrder.next().value;
      if (!folder) {
        this.evictionOrder = this.folders.values();
      } else if (folder.parent && !folder.children.some((child) => child instanceof Folder)) {
        this.unwatch(folder);
        return true;
      }
    }
    return false;
  }

  private hear(watcher: FSWatcher, name: string | null): void {
    if (this.eventsThisTurn++ === 0) this.clock.after(0, () => (this.eventsThisTurn = 0));
    if (this.eventsThisTurn === EVENTS_PER_TURN_MAX) this.listener.eventsLost();
    const folder = this.folders.get(watcher);
    const child = name === null || name === '.' ? undefined : name;
    if (!folder || (child !== undefined && !isServableName(child))) return;
    this.listener.doubt(folder, child);
    this.note(folder, child);
  }
}
