import { fileURLToPath } from 'node:url';
import { describe, test, vi } from 'vitest';
import { FPS, KEY_EVERY, LONG_SECONDS, makeClip, run } from '../rtsp/clips.js';
import { serve } from '../support/daemon.js';
import { forFile } from '../support/lifetime.js';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const DRIVER = fileURLToPath(new URL('rtsp-gstreamer-driver.js', import.meta.url));
const TITLES = ['b-frames.mp4', 'clip.mkv', 'clip.ts'];
const casesOf = (names) => names.flatMap((name) => ['tcp', 'udp'].map((transport) => [name, transport]));
const CASES = casesOf(TITLES);
/** Long, so that a player on a busy machine seeks before they end. */
const SEEK_CASES = casesOf(['long.mp4', 'long.mkv', 'long.ts']);
/** Between two key frames, of which `frame` is the first. */
const SEEK = { seconds: LONG_SECONDS - 0.7, frame: (LONG_SECONDS - 1) * FPS };
/** RTP does not wait for a player that is kept from the processor for seconds. */
const IN_REAL_TIME = { retry: 2 };
/** Matroska rounds its times to the millisecond. */
const STEP_MS_MAX = 3;
/** GStreamer moves each track's times by when its packets arrive. */
const ARRIVAL_STEP_MS_MAX = 120;

vi.setConfig({ maxConcurrency: 6 });

let folder, daemon;
forFile(async () => {
  folder = scratchFolder();
  daemon = await serve({
    library: [{ path: folder, model: 'ssd' }],
    memory: '256MiB',
    rtsp: { listen: '127.0.0.1:0' },
  });
});

const urlOf = (name) => `${daemon.rtspUrl}/media/${name}`;
const hashesOf = (frames) => frames.map(({ hash }) => hash);

/** Decoded pictures, and sound as it is coded, each with its time. */
async function ffmpegPlays(context, input, options = []) {
  const output = '-copyts -vsync passthrough -enc_time_base:v 1:1000 -c:a copy -copypriorss 1 -f framemd5 -'.split(' ');
  const text = await run(needProgram(context, 'ffmpeg'), [
    '-v',
    'fatal',
    '-threads',
    '1',
    ...options,
    '-i',
    input,
    ...output,
  ]);
  const [pictures, sound] = ['video', 'audio'].map((type) => {
    const stream = new RegExp(`^#media_type (\\d): ${type}`, 'm').exec(text)?.[1];
    const [, count, per] = new RegExp(`^#tb ${stream}: (\\d+)/(\\d+)`, 'm').exec(text) ?? [];
    const rows = (text.match(new RegExp(`^${stream},.*`, 'gm')) ?? []).map((row) => row.split(/, */));
    return rows.map((row) => ({ timeMs: (1000 * row[2] * count) / per, hash: row[5] }));
  });
  return { pictures, sound };
}

const locals = new Map();
async function localOf(context, name) {
  const path = await makeClip(context, folder, name);
  if (!locals.has(name)) locals.set(name, ffmpegPlays(context, path));
  return locals.get(name);
}

/** Decoded pictures and sound, each with its time. The two are told apart by the length of their hashes. */
async function gstreamerPlays(context, name, transport, ...action) {
  needProgram(context, 'gst-launch-1.0');
  // After a pause over TCP, GStreamer 1.22.0 waits for its sinks to preroll before it asks to play again.
  const sink = 'checksumsink sync=true async=false';
  const pipeline = [
    `uridecodebin name=title source::latency=700 uri=${urlOf(name).replace('rtsp', `rtsp${transport[0]}`)}`,
    `title. ! video/x-raw ! queue ! ${sink} hash=md5 name=pictures`,
    `title. ! audio/x-raw ! queue ! ${sink} hash=sha1`,
  ];
  const text = await run(process.execPath, [DRIVER, pipeline.join(' '), ...action]);
  const rows = [...text.matchAll(/^\d+:\d+:([\d.]+) (\w+)$/gm)];
  const frames = rows.map(([, seconds, hash]) => ({ timeMs: 1000 * seconds, hash }));
  const [pictures, sound] = [32, 40].map((length) => frames.filter(({ hash }) => hash.length === length));
  return { pictures, sound };
}

/** How much later than in the local file the sound comes, beside the pictures. */
function skewMs(served, local) {
  const [picturesMs, soundMs] = ['pictures', 'sound'].map((kind) => {
    const frame = served[kind].at(-8);
    return frame.timeMs - local[kind].find(({ hash }) => hash === frame.hash).timeMs;
  });
  return Math.abs(soundMs - picturesMs);
}

describe.concurrent('ffmpeg', IN_REAL_TIME, () => {
  const others = ['h265.mp4', 'h265.mkv', 'no-cues.mkv', 'fragments.mp4', 'sound.m4a'].map((name) => [name, 'tcp']);
  test.for([...CASES, ...others])(
    'plays %s over %s with the frames of the local file, in step',
    async ([name, transport], context) => {
      const local = await localOf(context, name);
      const served = await ffmpegPlays(context, urlOf(name), ['-rtsp_transport', transport]);
      context.expect(local.sound.length).toBeGreaterThan(100);
      context.expect(hashesOf(served.pictures)).toEqual(hashesOf(local.pictures));
      context.expect(hashesOf(served.sound)).toEqual(hashesOf(local.sound));
      if (name !== 'sound.m4a') context.expect(skewMs(served, local)).toBeLessThan(STEP_MS_MAX);
    },
  );

  test.for(SEEK_CASES)('seeks in %s over %s to the key frame before its target', async ([name, transport], context) => {
    const local = await localOf(context, name);
    const options = [
      '-rtsp_transport',
      transport,
      '-analyzeduration',
      '200000',
      '-noaccurate_seek',
      '-ss',
      `${SEEK.seconds}`,
    ];
    const served = await ffmpegPlays(context, urlOf(name), options);
    // Over UDP, the title's opening may still be in ffmpeg's socket.
    const numbers = served.pictures.map(({ hash }) => hashesOf(local.pictures).indexOf(hash));
    const sought = numbers.slice(
      transport === 'udp' ? numbers.findIndex((number) => number >= SEEK.frame - 2 * KEY_EVERY) : 0,
    );
    context.expect(sought).toEqual([...local.pictures.keys()].slice(SEEK.frame));
    context.expect(skewMs(served, local)).toBeLessThan(STEP_MS_MAX);
  });

  test.for([...TITLES, 'h265.mp4'])('plays only the key frames of %s', async (name, context) => {
    const { pictures } = await localOf(context, name);
    const served = await ffmpegPlays(context, `${urlOf(name)}?frames=key`, ['-rtsp_transport', 'tcp']);
    context.expect(hashesOf(served.pictures)).toEqual(hashesOf(pictures.filter((_, at) => at % KEY_EVERY === 0)));
    context.expect(served.sound).toEqual([]);
  });
});

describe.concurrent('GStreamer', IN_REAL_TIME, () => {
  test.for([...CASES, ['h265.mp4', 'tcp']])(
    'plays %s over %s in step, and loses no frame in a pause',
    async ([name, transport], context) => {
      const local = await localOf(context, name);
      const served = await gstreamerPlays(context, name, transport, 'pause');
      context.expect(hashesOf(served.pictures)).toEqual(hashesOf(local.pictures));
      context.expect(served.sound.length).toBe(local.sound.length);
      const [servedMs, localMs] = [served, local].map(
        ({ pictures, sound }) => sound.at(-1).timeMs - pictures.at(-1).timeMs,
      );
      context.expect(Math.abs(servedMs - localMs)).toBeLessThan(ARRIVAL_STEP_MS_MAX);
    },
  );

  test.for(SEEK_CASES)('seeks in %s over %s to the key frame before its target', async ([name, transport], context) => {
    const local = hashesOf((await localOf(context, name)).pictures);
    const served = await gstreamerPlays(context, name, transport, 'seek', `${SEEK.seconds}`);
    const numbers = served.pictures.map(({ hash }) => local.indexOf(hash));
    const jump = numbers.findIndex((number, at) => number !== at);
    context.expect(numbers.slice(jump)).toEqual([...local.keys()].slice(SEEK.frame));
  });
});
