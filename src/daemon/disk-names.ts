import { resolve } from 'node:path';
import type { Drives } from './drives.js';

/** Short names for people. A real device has its id, and an emulated one the least of its path that tells it apart. */
export class DiskNames {
  private readonly byId = new Map<string, string>();

  constructor(private readonly drives: Pick<Drives, 'all'>) {
    const ids = drives.all.map(({ scheduler }) => scheduler.id);
    const tailsOf = (steps: number) =>
      ids.map((id) => (id.startsWith('emulated:') ? id.split('/').filter(Boolean).slice(-steps).join('/') : id));
    const stepsMax = Math.max(0, ...ids.map((id) => id.split('/').length));
    let steps = 1;
    while (steps < stepsMax && new Set(tailsOf(steps)).size < ids.length) steps++;
    tailsOf(steps).forEach((name, index) => this.byId.set(ids[index]!, name));
  }

  of(id: string): string {
    return this.byId.get(id) ?? id;
  }

  /** A managed disk that was never reached has only its path. */
  ofFolder(path: string): string {
    const drive = this.drives.all.find(({ folders }) => [...folders].some((folder) => resolve(folder.path) === path));
    return drive ? this.of(drive.scheduler.id) : path;
  }
}
