import { setTimeout as sleep } from 'node:timers/promises';

export const IMPATIENT = { viewers: { queue_wait: '100ms' } };

/** Has eight errands wait too long at the one disk of an IMPATIENT daemon, until `letGo` is called. */
export async function crowd(context, { drives }) {
  const [{ scheduler: disk }] = drives.all;
  let letGo;
  const held = new Promise((resolve) => (letGo = resolve));
  context.onTestFinished(() => letGo());
  for (let i = 0; i < 9; i++) void disk.run('prompt', () => held);
  await sleep(150);
  return { disk, letGo };
}
