import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { DiskFile } from '../disk/disk.js';
import type { Survey } from '../media/survey.js';
import type { DiskAccess } from '../scheduler/disk-access.js';
import type { Copy, Title } from './title.js';

export interface CatalogOptions {
  readonly libraries: readonly { readonly path: string; readonly allowLinksTo: readonly string[] }[];
  readonly stateFolder: string;
  /** Called once for each device, with a folder that lies on it. */
  readonly accessFor: (device: number, path: string) => Promise<DiskAccess>;
  readonly fallbackBytesPerSecond: number;
  readonly ffprobe?: string;
  readonly clock: Clock;
  readonly log: Log;
}

export interface CatalogStatus {
  readonly titles: number;
  readonly surveyed: number;
  readonly scanning: boolean;
}

export declare class Catalog {
  constructor(options: CatalogOptions);
  start(): Promise<void>;
  find(path: string): Promise<Title | undefined>;
  open(title: Title, copy: Copy): Promise<DiskFile | undefined>;
  survey(title: Title): Promise<Survey>;
  list(options: { after?: string; limit: number }): Title[];
  sampleFiles(access: DiskAccess, count: number): Promise<string[]>;
  status(): CatalogStatus;
  stop(): Promise<void>;
}
