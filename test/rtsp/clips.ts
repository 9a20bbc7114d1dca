import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { needProgram } from '../support/needs.js';

export const FPS = 20;
export const KEY_EVERY = 10;
export const FRAMES = 60;
export const LONG_SECONDS = 15;

const picturesOf = (seconds) => `-f lavfi -i testsrc2=s=160x96:r=${FPS}:d=${seconds}`;
const soundOf = (seconds) => `-f lavfi -i aevalsrc=sin(2000*t*(1+t/9)):s=48000:d=${seconds}`;
const [PICTURES, SOUND] = [picturesOf(FRAMES / FPS), soundOf(FRAMES / FPS)];
const KEYS = `keyint=${KEY_EVERY}:min-keyint=${KEY_EVERY}:scenecut=0:bframes=2:b-adapt=0`;

/** ffmpeg's arguments for each clip. One that begins with a clip's name is a copy of its frames. */
const RECIPES = {
  'b-frames.mp4': `${PICTURES} ${SOUND} -c:v libx264 -preset veryfast -crf 12 -x264-params ${KEYS} -c:a aac`,
  'h265.mp4': `${PICTURES} ${SOUND} -c:v libx265 -preset ultrafast -crf 12 -x265-params ${KEYS}:pools=none:log-level=none -c:a aac`,
  'long.mp4': `${picturesOf(LONG_SECONDS)} ${soundOf(LONG_SECONDS)} -c:v libx264 -preset superfast -x264-params ${KEYS} -c:a aac -aac_coder fast`,
  'long.mkv': 'long.mp4',
  'long.ts': 'long.mp4',
  'clip.ts': 'b-frames.mp4',
  'clip.m2ts': 'b-frames.mp4',
  'clip.mkv': 'b-frames.mp4',
  'h265.mkv': 'h265.mp4',
  'no-cues.mkv': 'b-frames.mp4 -live 1',
  'fragments.mp4': 'b-frames.mp4 -movflags frag_keyframe+delay_moov',
  'first-fragment-in-moov.mp4': 'b-frames.mp4 -movflags frag_keyframe',
  'fragment-for-each-track.mp4': 'b-frames.mp4 -movflags frag_keyframe+delay_moov+separate_moof',
  'sound.m4a': 'b-frames.mp4 -vn',
  'mpeg4.mp4': `${PICTURES} -c:v mpeg4`,
  'ac3.mkv': 'b-frames.mp4 -c:a ac3',
};

export async function run(program, args, options = {}) {
  return (await promisify(execFile)(program, args, { maxBuffer: 2 ** 28, timeout: 50_000, ...options })).stdout;
}

const making = new Map();

/** Makes the clip in the folder, once, and resolves with its path. */
export function makeClip(context, folder, name) {
  const ffmpeg = needProgram(context, 'ffmpeg');
  const path = join(folder, name);
  const make = async () => {
    const [first, ...rest] = RECIPES[name].split(' ');
    const input = first in RECIPES ? ['-i', await makeClip(context, folder, first), '-c', 'copy'] : [first];
    if (!existsSync(path)) await run(ffmpeg, ['-v', 'error', ...input, ...rest, path]);
    return path;
  };
  if (!making.has(path)) making.set(path, make());
  return making.get(path);
}
