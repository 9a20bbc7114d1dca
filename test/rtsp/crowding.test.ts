import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { crowd, IMPATIENT } from '../support/crowd.js';
import { eventually } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';
import { serveRtsp, sharedClips } from './rig.js';

const clip = sharedClips();

test('a crowded disk refuses newcomers by HTTP and RTSP before it reads for them, and keeps its viewers', async (context) => {
  const paths = ['watched.mp4', 'other.mp4'].map((name) => join(scratchFolder(), name));
  for (const path of paths) copyFileSync(await clip(context, 'b-frames.mp4'), path);
  const daemon = await serveRtsp(context, paths, IMPATIENT);
  expect((await daemon.get('/media/watched.mp4')).status).toBe(200);

  const { disk, letGo } = await crowd(context, daemon);
  const { status, headers, body } = await daemon.get('/media/other.mp4');
  expect([status, headers['retry-after'], JSON.parse(body).resource]).toEqual([503, '10', 'disk']);
  const reply = await (await daemon.connect('other.mp4')).ask('DESCRIBE');
  expect(reply).toMatchObject({ status: 453, body: expect.stringContaining('too many viewers wait to start') });
  const { refusals } = JSON.parse((await daemon.get('/api/overview')).body);
  expect(refusals.map(({ reason }) => /viewers\.queue_wait/.test(reason))).toEqual([true, true]);
  expect(disk.errands.waitingSinceMs).toHaveLength(8);

  const { crowdedUntilMs } = disk.crowding;
  const jump = daemon.get('/media/watched.mp4', { range: 'bytes=100-' });
  await eventually(() => expect(disk.errands.waitingSinceMs).toHaveLength(9));
  expect(disk.crowding.crowdedUntilMs).toBe(crowdedUntilMs);
  letGo();
  expect([(await jump).status, (await daemon.get('/media/other.mp4')).status]).toEqual([206, 200]);
});
