import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { serve } from '../support/daemon.js';
import { needProgram, needShared } from '../support/needs.js';

const CLIPS = fileURLToPath(new URL('../../fixtures/clips', import.meta.url));

/** From the start, every packet is compared. After a seek, the frames of one second are decoded. */
async function framesOf(ffmpeg, input, seek) {
  const extent = seek ? ['-t', '1'] : ['-c', 'copy'];
  const args = ['-v', 'fatal', ...(seek ? ['-ss', seek] : []), '-i', input, ...extent, '-f', 'framecrc', '-'];
  const { stdout } = await promisify(execFile)(ffmpeg, args, { maxBuffer: 2 ** 26, env: { no_proxy: '*' } });
  return stdout.match(/^\d.*/gm) ?? [];
}

test.for([
  ['sample clips', () => CLIPS],
  ['real files', (context) => needShared(context, 'media')],
])(
  'ffmpeg decodes and seeks in the %s, with the frames of the local file',
  { timeout: 180_000 },
  async ([, folderOf], context) => {
    const ffmpeg = needProgram(context, 'ffmpeg');
    const path = folderOf(context);
    const { url, status, logged } = await serve({
      library: [{ path, emulate: 'hdd-7200' }],
      memory: '256MiB',
      media: {},
    });
    const names = readdirSync(path).filter((name) => !/\.(md|vtt)$/.test(name));
    for (const name of names) {
      for (const seek of [undefined, '0.7']) {
        const [local, served] = await Promise.all(
          [join(path, name), `${url}/media/${name}`].map((input) => framesOf(ffmpeg, input, seek)),
        );
        expect(local.length, name).toBeGreaterThan(0);
        expect(served, name).toEqual(local);
      }
    }
    expect((await status()).viewers.admitted).toBeLessThanOrEqual(2 * names.length);
    expect(logged.filter((line) => !line.startsWith('info'))).toEqual([]);
  },
);
