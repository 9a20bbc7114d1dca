import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { findFfprobe, probeFile } from '../../src/media/ffprobe.js';
import { MediaFile } from '../../src/media/media-file.js';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { RECIPES } from './recipes.js';
import { FALLBACK_BYTES_PER_SECOND, MemorySource, packetsOf, studio, survey, worstErrorMs } from './support.js';

const make = studio(RECIPES);
const UNKNOWN = Buffer.alloc(4 << 20, 'no container ');
afterEach(() => vi.unstubAllEnvs());

function standIn(script: string): string {
  const path = join(scratchFolder(), 'ffprobe');
  writeFileSync(path, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return path;
}

test.for([
  ['film.avi', 'avi'],
  ['film.mpg', 'mpeg'],
  ['film.flv', 'flv'],
])('%s is timed by ffprobe, at full effort only', async ([name, container], context) => {
  const bytes = make(context, name);
  const ffprobe = needProgram(context, 'ffprobe');
  expect(await survey(bytes, 'quick', { ffprobe })).toMatchObject({ rough: true, improvable: true, reads: 1 });
  const full = await survey(bytes, 'full', { ffprobe });
  expect(full).toMatchObject({ container, rough: false, improvable: false, readBytes: bytes.length });
  expect(full.damage).toBeUndefined();
  expect(worstErrorMs(full.timeline, packetsOf(context, bytes))).toBeLessThan(500);
});

test('without ffprobe, AVI has its stated duration and MPEG-PS the constant rate', async (context) => {
  const avi = await survey(make(context, 'film.avi'), 'full');
  expect(avi).toMatchObject({ rough: true, improvable: false, reads: 1 });
  expect(avi.timeline.durationMs).toBeCloseTo(60_000);
  const programStream = await survey(make(context, 'film.mpg'), 'quick');
  expect(programStream).toMatchObject({ container: 'unknown', rough: true, improvable: false });
  expect(programStream.timeline.meanBytesPerSecond).toBeCloseTo(FALLBACK_BYTES_PER_SECOND);
});

test('a list of other files cannot make ffprobe open them', async (context) => {
  const clip = new URL('../../fixtures/clips/sample.ts', import.meta.url);
  const list = Buffer.from(`#EXTM3U\n#EXT-X-TARGETDURATION:24\n#EXTINF:24,\n${clip.href}\n#EXT-X-ENDLIST\n`);
  const result = await survey(list, 'full', { ffprobe: needProgram(context, 'ffprobe') });
  expect(result).toMatchObject({ container: 'unknown', rough: true, damage: expect.stringContaining('ffprobe') });
});

test.for([
  ['is missing', () => join(scratchFolder(), 'absent')],
  ['crashes', () => standIn('kill -KILL $$')],
  ['prints one endless line', () => standIn('exec cat /dev/zero')],
  ['prints endless lines', () => standIn(`exec yes ${'x'.repeat(2000)}`)],
] as const)('an ffprobe that %s leaves the constant rate, and no blame on the file', async ([, program]) => {
  const { timeline, damage, rough } = await survey(UNKNOWN, 'full', { ffprobe: program() });
  expect({ damage, rough }).toEqual({ damage: undefined, rough: true });
  expect(timeline.meanBytesPerSecond).toBeCloseTo(FALLBACK_BYTES_PER_SECOND);
});

test('an ffprobe that makes no progress is killed', async () => {
  const program = standIn('echo $$ > "$0.pid"; exec sleep 600');
  expect(await probeFile(new MediaFile(new MemorySource(UNKNOWN), 'full'), program, 1000)).toBe('failed');
  const pid = Number(readFileSync(`${program}.pid`, 'utf8'));
  await vi.waitFor(() => expect(() => process.kill(pid, 0)).toThrow('ESRCH'), 10_000);
});

test("the source's error passes through while ffprobe is being fed", async () => {
  const failure = new Error('the disk failed');
  const source = new MemorySource(UNKNOWN);
  const read = source.read.bind(source);
  source.read = (offset, length) => (source.reads < 2 ? read(offset, length) : Promise.reject(failure));
  await expect(survey(source, 'full', { ffprobe: standIn('exec cat > /dev/null') })).rejects.toBe(failure);
});

test('findFfprobe takes the first program on PATH, and passes over a folder of that name', async () => {
  const decoy = scratchFolder();
  mkdirSync(join(decoy, 'ffprobe'));
  const program = standIn('');
  vi.stubEnv('PATH', decoy);
  expect(await findFfprobe()).toBeUndefined();
  vi.stubEnv('PATH', [decoy, join(program, '..')].join(delimiter));
  expect(await findFfprobe()).toBe(program);
});
