import { statSync } from 'node:fs';
import { join } from 'node:path';
import fs from 'fs-extra';
import { expect, test } from 'vitest';
import { majorAndMinor } from '../../src/disk/device-number.js';
import { identifyDevice } from '../../src/disk/device.js';
import { scratchFolder } from '../support/scratch.js';

/** A made-up sysfs and mount table. Device numbers here have a minor below 256. */
function machine() {
  const root = scratchFolder();
  const add = (place: string, number: string, attributes: Record<string, string>, members: string[] = []) => {
    const folder = join(root, 'sys/devices', place);
    const name = place.split('/').at(-1)!;
    for (const [key, value] of Object.entries(attributes)) fs.outputFileSync(join(folder, key), `${value}\n`);
    for (const member of members) {
      fs.ensureSymlinkSync(join(root, 'sys/devices', member), join(folder, 'slaves', member.split('/').at(-1)!));
    }
    fs.ensureSymlinkSync(folder, join(root, 'sys/dev/block', number));
    fs.ensureSymlinkSync(folder, join(root, 'sys/class/block', name));
    fs.ensureFileSync(join(root, 'dev', name));
  };
  const mount = (...lines: string[]) => fs.outputFileSync(join(root, 'proc/self/mountinfo'), lines.join('\n'));
  const identify = (major: number, minor: number, path = '/nowhere') => identifyDevice(major * 256 + minor, path, root);
  return { root, add, mount, identify };
}

const drive = (wwid: string, rotational = '1') => ({
  'device/wwid': wwid,
  'device/model': 'ACME 4000',
  'queue/rotational': rotational,
  size: '7814037168',
});

test('partitions, mapped volumes and btrfs subvolumes share the id of their disk', async () => {
  const { add, mount, identify } = machine();
  add('sda', '8:0', drive('naa.1'));
  add('sda/sda1', '8:1', { partition: '1' });
  add('sda/sda2', '8:2', { partition: '2' });
  add('dm-0', '253:0', { size: '1' }, ['sda/sda1', 'sda/sda2']);
  add('dm-1', '253:1', { size: '1' }, ['dm-0']);
  mount('1 0 0:20 / / rw - tmpfs tmpfs rw', '2 1 0:40 /@ /my\\040films rw shared:1 - btrfs /dev/sda2 rw');
  const whole = await identify(8, 0);
  expect(whole).toEqual({ id: expect.stringMatching(/^acme-4000-[0-9a-f]{10}$/), rotational: true });
  const others = [identify(8, 1), identify(253, 1), identify(0, 40, '/my films'), identify(0, 41, '/my films/sub')];
  expect(await Promise.all(others)).toEqual([whole, whole, whole, whole]);
});

test('the id follows the disk and not the slot', async () => {
  const [before, after] = [machine(), machine()];
  before.add('sda', '8:0', drive('naa.1'));
  after.add('sda', '8:0', drive('naa.2'));
  after.add('sdb', '8:16', drive('naa.1'));
  const { id } = await before.identify(8, 0);
  expect((await after.identify(8, 16)).id).toBe(id);
  expect((await after.identify(8, 0)).id).not.toBe(id);
});

test('an array is a device of its own, which spins if any member does', async () => {
  const { add, identify } = machine();
  add('sda', '8:0', drive('naa.1', '0'));
  add('sdb', '8:16', drive('naa.2'));
  add('md0', '9:0', { size: '1' }, ['sda', 'sdb']);
  expect(await identify(9, 0)).toEqual({ id: expect.stringMatching(/^array-/), rotational: true });
  expect((await identify(8, 0)).rotational).toBe(false);
});

test('file systems with no block device are told apart by what holds their bytes', async () => {
  const { mount, identify } = machine();
  mount(
    '1 0 0:20 / / rw - overlay overlay rw,upperdir=/out/of/reach',
    '2 1 0:21 / /a rw - tmpfs tmpfs rw',
    '3 1 0:22 / /b rw - tmpfs tmpfs rw',
    '4 1 0:23 / /c rw - nfs4 nas:/films rw',
    '5 1 0:24 / /d rw - nfs4 nas:/films rw',
    '6 1 0:25 / /e rw - zfs tank/films rw',
    '7 1 0:26 / /f rw - zfs tank/music rw',
  );
  const found = await Promise.all(['/', '/a', '/b', '/c', '/d', '/e', '/f'].map((at, n) => identify(0, 20 + n, at)));
  const ids = found.map(({ id }) => id);
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 1, 2, 3, 3, 5, 5]);
  expect(found.slice(0, 4).map(({ rotational }) => rotational)).toEqual([undefined, false, false, undefined]);
});

test('two folders of one volume get one id, on this system and on one with no sysfs', async () => {
  const [a, b] = [scratchFolder(), scratchFolder()];
  for (const root of ['/', machine().root]) {
    expect(await identifyDevice(statSync(a).dev, a, root)).toEqual(await identifyDevice(statSync(b).dev, b, root));
  }
});

test('decodes device numbers with a large minor', () => {
  expect(majorAndMinor(0x11032c)).toBe('259:300');
});
