import { expect, test, vi } from 'vitest';
import { sleep } from '../../src/base/clock.js';
import { DiskHungError, openInTurn } from '../../src/scheduler/disk-access.js';
import { workbench } from './workbench.js';

const HANG_MS = 40_000;

test('a file stays open until a hung disk has ended the read whose caller it turned away', async () => {
  const { clock, disk, scheduler, newSource } = workbench();
  const { file } = newSource();
  const close = vi.spyOn(disk, 'close');
  disk.read = (_command, done) => clock.after(HANG_MS, done);
  await expect(clock.settle(scheduler.readBytes('background', file, 0, 4096))).rejects.toThrow(DiskHungError);
  scheduler.close(file);
  expect(close).not.toHaveBeenCalled();
  await clock.settle(sleep(clock, HANG_MS));
  expect(close).toHaveBeenCalledExactlyOnceWith(file);
});

test('a file that a hung disk opens too late is closed', async () => {
  const { clock, disk, scheduler, newSource } = workbench();
  const { file } = newSource();
  const close = vi.spyOn(disk, 'close');
  disk.open = () => sleep(clock, HANG_MS).then(() => file);
  await expect(clock.settle(openInTurn(scheduler, 'prompt', file.realPath))).rejects.toThrow(DiskHungError);
  await clock.settle(sleep(clock, HANG_MS));
  expect(close).toHaveBeenCalledExactlyOnceWith(file);
});
