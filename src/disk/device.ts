import { createHash } from 'node:crypto';
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { majorAndMinor } from './device-number.js';

export interface DeviceIdentity {
  /** Letters, digits and dashes: a label and a hash, so that serial numbers stay out of logs and metrics. */
  readonly id: string;
  /** What the kernel says, where it has a way to know. */
  readonly rotational: boolean | undefined;
}

interface Mount {
  readonly device: string;
  readonly point: string;
  readonly type: string;
  readonly source: string;
  readonly options: string;
}

/** Where a disk's own name is kept, best first: NVMe, SCSI and SATA, virtio, MMC, then USB bridges. */
const SERIAL_FILES = ['wwid', 'device/wwid', 'serial', 'device/serial', 'device/vpd_pg80'];
const IN_MEMORY_TYPES = ['tmpfs', 'ramfs'];

/**
 * Names the physical device under a folder, given the folder's device number. Folders on one device get one id,
 * which lasts across reboots wherever the device has a serial number. `root` holds sys, proc and dev.
 */
export async function identifyDevice(device: number, path: string, root = '/'): Promise<DeviceIdentity> {
  const number = majorAndMinor(device);
  const block = await resolved(join(root, 'sys/dev/block', number));
  if (block) return identifyBlock(block);

  const realPath = (await resolved(path)) ?? path;
  const mount = await mountOf(number, realPath, root);
  if (!mount) return identity('volume', [await topOfVolume(device, realPath)], undefined);

  // Btrfs and FUSE give out device numbers of their own, but their mounts name the block device.
  const node = mount.source.startsWith('/dev/') ? await resolved(join(root, mount.source)) : undefined;
  const source = node && (await resolved(join(root, 'sys/class/block', basename(node))));
  if (source) return identifyBlock(source);

  // Outside a container, an overlay's upper folder can be reached.
  const upper = mount.type === 'overlay' ? /(?:^|,)upperdir=([^,]+)/.exec(mount.options)?.[1] : undefined;
  const upperDevice = upper && (await deviceOf(upper));
  const under = upperDevice && (await resolved(join(root, 'sys/dev/block', majorAndMinor(upperDevice))));
  if (under) return identifyBlock(under);

  return identity(mount.type, [storeOf(mount)], IN_MEMORY_TYPES.includes(mount.type) ? false : undefined);
}

async function identifyBlock(block: string): Promise<DeviceIdentity> {
  const disks = await Promise.all([...new Set(await disksUnder(block))].map(identifyDisk));
  if (disks.length === 1) return disks[0]!;
  const kinds = disks.map((disk) => disk.rotational);
  const rotational = kinds.includes(true) ? true : kinds.includes(undefined) ? undefined : false;
  return identity('array', disks.map((disk) => disk.id).sort(), rotational);
}

/** The sysfs folders of the whole disks under a partition, a device-mapper volume or an array. */
async function disksUnder(block: string): Promise<string[]> {
  if (await text(join(block, 'partition'))) return disksUnder(dirname(block));
  const names = await readdir(join(block, 'slaves')).catch(() => []);
  const members = await Promise.all(names.map((name) => resolved(join(block, 'slaves', name))));
  const disks = await Promise.all(members.filter((member) => member !== undefined).map(disksUnder));
  return disks.length > 0 ? disks.flat() : [block];
}

async function identifyDisk(disk: string): Promise<DeviceIdentity> {
  const attribute = (name: string) => text(join(disk, name));
  const [size, model, flag, image, ...serials] = await Promise.all(
    ['size', 'device/model', 'queue/rotational', 'loop/backing_file', ...SERIAL_FILES].map(attribute),
  );
  if (image) return identity('loop', [image, size], undefined);
  const serial = serials.find(Boolean);
  // Some USB bridges give every drive one serial number, so the model and the size count too.
  const label = model ?? (serial ? 'disk' : basename(disk));
  return identity(label, [serial ?? basename(disk), model, size], flag ? flag === '1' : undefined);
}

async function mountOf(number: string, realPath: string, root: string): Promise<Mount | undefined> {
  const table = await readFile(join(root, 'proc/self/mountinfo'), 'utf8').catch(() => '');
  // The format is in proc_pid_mountinfo(5). A later mount hides an earlier one on the same point.
  const mounts = table.split('\n').flatMap((line): Mount[] => {
    const [before, after] = line.split(' - ').map((half) => half.split(' ').map(unescapeOctal));
    const [, , device, , point] = before ?? [];
    const [type, source = '', options = ''] = after ?? [];
    return device && point && type ? [{ device, point, type, source, options }] : [];
  });
  const enclosing = mounts
    .filter(({ point }) => point === '/' || realPath === point || realPath.startsWith(`${point}/`))
    .sort((a, b) => a.point.length - b.point.length);
  // A btrfs subvolume's number is in no mount.
  return enclosing.findLast((mount) => mount.device === number) ?? enclosing.at(-1);
}

/** What holds the bytes of a file system that has no block device. */
function storeOf({ type, source, point }: Mount): string {
  if (type === 'zfs') return source.split('/')[0]!;
  const remote = source.includes(':') || source.startsWith('//');
  return remote ? source : point;
}

/** Without a mount table, the highest folder that is still on the device stands for it. */
async function topOfVolume(device: number, path: string): Promise<string> {
  const parent = dirname(path);
  return parent !== path && (await deviceOf(parent)) === device ? topOfVolume(device, parent) : path;
}

function identity(label: string, facts: (string | undefined)[], rotational: boolean | undefined): DeviceIdentity {
  const words = label.toLowerCase().match(/[a-z0-9]+/g) ?? ['disk'];
  const hash = createHash('sha256').update(JSON.stringify(facts)).digest('hex').slice(0, 10);
  return { id: [...words, hash].join('-'), rotational };
}

function unescapeOctal(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
}

async function text(path: string): Promise<string | undefined> {
  return (await readFile(path, 'latin1').catch(() => '')).trim() || undefined;
}

function resolved(path: string): Promise<string | undefined> {
  return realpath(path).catch(() => undefined);
}

async function deviceOf(path: string): Promise<number | undefined> {
  return (await stat(path).catch(() => undefined))?.dev;
}
