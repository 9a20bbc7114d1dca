import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eventually } from '../support/daemon.js';
import { forFile } from '../support/lifetime.js';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { run } from './clips.js';
import { serveRtsp, sharedClips } from './rig.js';

const clip = sharedClips();
/** A positioning is worth 100 kB. */
const SLOW_TO_SEEK = { rate: '10MB/s', sweep: '10ms', position: '10ms' };
const QUICK_TO_SEEK = { rate: '10MB/s', sweep: '1ms', position: '0.1ms' };

let folder;
forFile(async () => (folder = scratchFolder()));

/** The clip over and over: a minute, with a key frame every half second. */
async function longClip(context, name, ...options) {
  const [source, path] = [await clip(context, 'b-frames.mp4'), join(folder, name)];
  await run(needProgram(context, 'ffmpeg'), [
    '-v',
    'error',
    '-y',
    '-stream_loop',
    '19',
    '-i',
    source,
    '-an',
    '-c',
    'copy',
    ...options,
    path,
  ]);
  return path;
}

const diskOf = async (daemon) => (await daemon.status()).disks[0];
const isIdr = ({ payloads }) =>
  payloads.some(([first, second]) => ((first & 31) === 28 ? second & 31 : first & 31) === 5);
const positionOf = async (client) => Number(/npt=([\d.]+)/.exec((await client.ask('PAUSE')).headers.range)[1]);

test('key frames are booked at what they cost the disk, and at their own size on the link', async (context) => {
  const path = await longClip(context, 'long.mp4');
  const booked = async (model, name) => {
    const daemon = await serveRtsp(context, [path], { model });
    const client = await daemon.session(name);
    const { disks, network } = await daemon.status();
    return { daemon, client, disk: disks[0].reservedBytesPerSecond, link: network.reservedBytesPerSecond };
  };
  const whole = await booked(SLOW_TO_SEEK, 'long.mp4');
  const through = await booked(SLOW_TO_SEEK, 'long.mp4?frames=key');
  expect(through.disk).toBe(whole.disk);
  expect(through.link).toBeLessThan(whole.link / 2);
  const hopping = await booked(QUICK_TO_SEEK, 'long.mp4?frames=key');
  expect(hopping.disk - hopping.link).toBeCloseTo(2 * 1000, -1);

  const before = (await diskOf(hopping.daemon)).bytesRead;
  await hopping.client.ask('PLAY', { Range: 'npt=30-31.2' });
  await hopping.client.ended();
  expect(hopping.client.frames().map(isIdr)).toEqual([true, true, true]);
  expect((await diskOf(hopping.daemon)).bytesRead - before).toBeLessThan(3 * whole.disk + 2 * 65536);

  await whole.client.ask('PLAY', { Scale: 2 });
  expect((await diskOf(whole.daemon)).reservedBytesPerSecond / whole.disk).toBeCloseTo(2, 1);
  await whole.client.ask('PLAY', { Scale: 16 });
  expect((await diskOf(whole.daemon)).reservedBytesPerSecond).toBeCloseTo(through.link + 2 * 100_000, -2);
  await whole.client.ask('PLAY');
  expect(await diskOf(whole.daemon)).toMatchObject({ viewers: 1, reservedBytesPerSecond: whole.disk });
  await whole.client.ask('PLAY', { Scale: -16 });
  await whole.client.ask('TEARDOWN');
  await whole.daemon.isIdle();
});

test('Scale goes forwards and back by key frames, in every container', async (context) => {
  const recipes = [
    ['a.mp4'],
    ['b.mkv'],
    ['c.mkv', '-live', '1'],
    ['d.mp4', '-movflags', 'frag_keyframe+delay_moov'],
    ['e.ts'],
  ];
  const daemon = await serveRtsp(context, await Promise.all(recipes.map((recipe) => longClip(context, ...recipe))), {
    model: QUICK_TO_SEEK,
  });
  const trick = async (name, Scale, from) => {
    const client = await daemon.session(name);
    const { headers } = await client.ask('PLAY', { Scale, Range: `npt=${from}-` });
    expect(headers.scale).toBe(`${Scale}`);
    await client.ended();
    const frames = client.frames();
    const stepsMs = frames.slice(1).map(({ timestamp }, at) => (timestamp - frames[at].timestamp) / 90);
    // 16 s of the title pass in each second, and so 32 s in two.
    expect(frames.length, name).toBeGreaterThanOrEqual(4);
    expect(Math.min(...stepsMs), name).toBeGreaterThan(0);
    expect(
      stepsMs.reduce((sum, stepMs) => sum + stepMs),
      name,
    ).toBeGreaterThan(1400);
    expect(Math.max(...stepsMs), name).toBeLessThan(1100);
    if (name !== 'e.ts') expect(frames.every(isIdr), name).toBe(true);
    expect(Math.abs((await positionOf(client)) - (from + 2 * Scale)), name).toBeLessThan(9);
  };
  await Promise.all(recipes.flatMap(([name]) => [trick(name, 16, 28), trick(name, -16, 32)]));
});

test('a scale that the disk cannot take is refused, and the viewer plays on', async (context) => {
  const daemon = await serveRtsp(context, [await longClip(context, 'long.mp4')], {
    model: { ...SLOW_TO_SEEK, position: '60ms' },
  });
  const clients = [];
  for (let status = 200; status === 200;) {
    expect(clients.unshift(await daemon.session('long.mp4'))).toBeLessThan(20);
    await clients[0].ask('PLAY');
    ({ status } = await clients[0].ask('PLAY', { Scale: -8, Range: 'npt=59-' }));
  }
  expect(clients[0].replies.at(-1).status).toBe(453);
  expect((await diskOf(daemon)).viewers).toBe(clients.length);
  const { packetsBefore } = clients[0].replies.at(-1);
  await eventually(() => expect(clients[0].frames(0, packetsBefore).map(isIdr)).toContain(false));
});
