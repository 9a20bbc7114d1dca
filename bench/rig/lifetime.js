// Brings the emulated drive up for a comparison, and takes it down however that ends.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkout, needPrograms, run, say } from '../comparison.js';

export const rig = (script) => join(checkout, 'bench/rig', script);

export function needRig() {
  if (process.getuid?.() !== 0) throw new Error('the rig mounts a loop device, so this must run as root');
  needPrograms(['cc', 'pkg-config', 'losetup', 'mkfs.ext4']);
}

/** `work` is given the rig's folder. The drive is at mnt under it, with its timing off. */
export async function withRig(imageGib, work) {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'rondo-rig-')));
  try {
    await run([rig('spindle'), 'up', folder, imageGib], { interruptible: false });
    await work(folder);
  } finally {
    await takeDown(folder).catch((error) => {
      say(error.message);
      process.exitCode = 1;
    });
  }
}

/** Undoes as much of `spindle up` as was done, which `spindle down` cannot if it failed half way. */
async function takeDown(folder) {
  const attempt = (...command) => run(command, { interruptible: false }).catch((error) => say(error.message));
  const isMounted = (name) => fs.readFileSync('/proc/self/mounts', 'utf8').includes(` ${join(folder, name)} `);
  if (isMounted('mnt')) {
    await attempt(rig('spindle'), 'down', folder);
  } else if (isMounted('fuse')) {
    const device = fs.existsSync(join(folder, 'device')) && fs.readFileSync(join(folder, 'device'), 'utf8').trim();
    if (device) await attempt('losetup', '--detach', device);
    await attempt('umount', '--lazy', join(folder, 'fuse'));
  }
  if (isMounted('mnt') || isMounted('fuse'))
    throw new Error(`the rig is still up: run ${rig('spindle')} down ${folder}`);
  fs.rmSync(folder, { recursive: true });
}
