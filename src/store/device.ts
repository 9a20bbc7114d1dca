import { statfs } from 'node:fs/promises';
import type { Disk, DiskFile } from '../disk/disk.js';
import { BusyError, type DiskAccess, type Urgency } from '../scheduler/disk-access.js';
import type { Lifetime } from './lifetime.js';

const BUSY_RETRY_MS = 250;

/** File systems that can change with no word to this kernel: NFS, SMB, CIFS, SMB2, FUSE, 9P and Ceph (statfs(2)). */
const REMOTE_TYPES = [0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997, 0x00c36400];

/** A disk as the catalog uses it: background work waits for room in the queue, and all work ends with the catalog. */
export class Device {
  /** Watches may miss changes on it. */
  remote = false;

  constructor(
    readonly access: DiskAccess,
    private readonly lifetime: Lifetime,
  ) {}

  run<T>(urgency: Urgency, work: (disk: Disk) => Promise<T>): Promise<T> {
    return this.persist(urgency, () =>
      this.access.run(urgency, (disk) => {
        this.lifetime.throwIfEnded();
        return work(disk);
      }),
    );
  }

  readBytes(urgency: Urgency, file: DiskFile, offset: number, length: number): Promise<Uint8Array> {
    return this.persist(urgency, () => this.access.readBytes(urgency, file, offset, length));
  }

  private async persist<T>(urgency: Urgency, attempt: () => Promise<T>): Promise<T> {
    for (;;) {
      this.lifetime.throwIfEnded();
      try {
        return await attempt();
      } catch (error) {
        if (urgency === 'prompt' || !(error instanceof BusyError)) throw error;
      }
      await this.lifetime.sleep(BUSY_RETRY_MS);
    }
  }
}

/** Called once for each device of each library, with a folder that lies on it. */
export type AccessFinder = (device: number, folder: string, libraryPath: string) => Promise<DiskAccess>;

/** One Device for each DiskAccess, which file systems on the same disk may share. */
export class Devices {
  private readonly byNumber = new Map<string, Promise<Device>>();
  private readonly byAccess = new Map<DiskAccess, Device>();

  constructor(
    private readonly accessFor: AccessFinder,
    private readonly lifetime: Lifetime,
  ) {}

  /** `folder` lies on the device, and has just been inspected. */
  of(deviceNumber: number, folder: string, libraryPath: string): Promise<Device> {
    const key = `${deviceNumber} ${libraryPath}`;
    let device = this.byNumber.get(key);
    if (!device) {
      device = this.connect(deviceNumber, folder, libraryPath);
      this.byNumber.set(key, device);
      device.catch(() => this.byNumber.delete(key));
    }
    return device;
  }

  /** If the library comes back, its devices are asked for again. */
  forget(libraryPath: string): void {
    for (const key of this.byNumber.keys())
      if (key.slice(key.indexOf(' ') + 1) === libraryPath) this.byNumber.delete(key);
  }

  withAccess(access: DiskAccess): Device | undefined {
    return this.byAccess.get(access);
  }

  private async connect(deviceNumber: number, folder: string, libraryPath: string): Promise<Device> {
    this.lifetime.throwIfEnded();
    const fileSystem = await statfs(folder).catch(() => undefined);
    const access = await this.accessFor(deviceNumber, folder, libraryPath);
    const device = this.byAccess.get(access) ?? new Device(access, this.lifetime);
    this.byAccess.set(access, device);
    if (fileSystem && REMOTE_TYPES.includes(fileSystem.type >>> 0)) device.remote = true;
    return device;
  }
}
