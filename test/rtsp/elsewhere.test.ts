import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formed, join } from '../support/cluster.js';
import { libraryOf } from '../support/daemon.js';
import { startOrigin } from '../support/origin.js';
import { serveProxy } from '../support/proxy.js';
import { startRedis } from '../support/redis.js';
import { connectTo, RTSP, sharedClips } from './rig.js';

const clip = sharedClips();

test("an origin's title is played through the cache", async (context) => {
  const bytes = readFileSync(await clip(context, 'clip.ts'));
  const daemon = await serveProxy(await startOrigin({ 'a.ts': bytes }), { rtsp: RTSP });
  const play = async (query) => {
    const client = await connectTo(context, `${daemon.rtspUrl}/media/a.ts${query}`);
    expect((await client.setUp()).status).toBe(200);
    await client.ask('PLAY');
    await client.ended();
    return client.frames();
  };
  const [all, keys] = await Promise.all([play(''), play('?frames=key')]);
  expect(
    Buffer.concat(all.flatMap(({ payloads }) => payloads))
      .subarray(0, -188)
      .equals(bytes),
  ).toBe(true);
  expect(keys).toHaveLength(6);
  expect((await daemon.call('GET', 'cache')).body.titles).toMatchObject([{ path: 'a.ts' }]);
  expect((await (await connectTo(context, `${daemon.rtspUrl}/media/b.ts`)).ask('DESCRIBE')).status).toBe(404);
});

test('a viewer is redirected to a sibling that speaks RTSP, and takes the place that waits there', async (context) => {
  const redis = await startRedis(context);
  const bytes = readFileSync(await clip(context, 'b-frames.mp4'));
  const holding = (name) => ({ library: [{ path: libraryOf({ [name]: bytes }), model: 'ssd' }] });
  const settings = [{ rtsp: RTSP }, { rtsp: RTSP, ...holding('a.mp4') }, holding('b.mp4')];
  const [first, owner] = await formed(
    await Promise.all(settings.map((each) => join(redis, undefined, each))),
    [0, 1, 1],
  );

  const { status, headers } = await (await connectTo(context, `${first.rtspUrl}/media/a.mp4?x=1`)).ask('DESCRIBE');
  expect([status, headers.location.split('&')[0]]).toEqual([302, `${owner.rtspUrl}/media/a.mp4?x=1`]);
  const client = await connectTo(context, headers.location);
  await client.setUp();
  expect((await client.ask('PLAY')).status).toBe(200);
  expect((await owner.status()).disks[0].viewers).toBe(1);
  expect((await (await connectTo(context, `${first.rtspUrl}/media/b.mp4`)).ask('DESCRIBE')).status).toBe(404);
});
