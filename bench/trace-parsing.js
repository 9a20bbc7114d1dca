// Loads a million frames in every text format. Build first. Arguments choose formats by a part of their name.
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import Benchmark from 'benchmark';
import { seededRandom } from '../dist/base/random.js';
import { formatSize } from '../dist/base/units.js';
import { loadTrace } from '../dist/media/traces/load-trace.js';

const FRAMES = 1_000_000;
const FRAMES_PER_WRITE = 10_000;
const BARE = { unit: 'bytes', fps: 25 };

const typeOf = (frame) => 'IBBPBBPBBPBB'[frame % 12];
const secondsOf = (frame) => (frame / 25).toFixed(6);
const verbose = (frame, bytes) =>
  `${frame}\t${(40 * frame).toFixed(6)}\t${typeOf(frame)}\t${8 * bytes}\t41.250\t44.125\t45.375\n`;
const packet = (frame, bytes) => ({
  codec_type: 'video',
  stream_index: 0,
  pts: 3600 * frame,
  pts_time: secondsOf(frame),
  dts: 3600 * frame,
  dts_time: secondsOf(frame),
  duration: 3600,
  duration_time: '0.040000',
  size: String(bytes),
  pos: String(30_000 * frame),
  flags: frame % 12 === 0 ? 'K_' : '__',
});
const keyed = (record) => Object.entries(record).map(([key, value]) => `${key}=${value}`);

const FORMATS = [
  { name: 'one size a line', row: (_, bytes) => `${bytes}\n`, options: BARE },
  { name: 'size and PSNR', row: (_, bytes) => `${8 * bytes}\t38.123456\n`, options: { fps: 25 } },
  {
    name: 'TU Berlin verbose',
    row: (frame, bytes) => `${frame + 1}\t\t${typeOf(frame)}\t\t${40 * frame}\t\t${bytes}\n`,
  },
  { name: 'Arizona State verbose', row: verbose },
  { name: 'Arizona State, gzipped', row: verbose, pack: (bytes) => gzipSync(bytes, { level: 1 }) },
  {
    name: 'spreadsheet in UTF-16',
    row: (frame, bytes) => verbose(frame, bytes).replaceAll('\t', ';').replaceAll('.', ',').replace('\n', '\r\n'),
    pack: (bytes) => Buffer.from(`\uFEFF${bytes}`, 'utf16le'),
  },
  { name: 'Cisco syncodecs', row: (frame, bytes) => `${frame} U 0. ${secondsOf(frame)} ${bytes}\n` },
  {
    name: 'EvalVid',
    row: (frame, bytes) => `${frame + 1}\tP\t${bytes}\t${Math.ceil(bytes / 1024)}\t${secondsOf(frame)}\n`,
  },
  {
    name: 'Octopus, three layers',
    row: (frame, bytes) =>
      [0, 1, 2].map((layer) => `900 ${frame} ${layer} ${bytes} ${300 * (layer + 1)} 9.25\n`).join(''),
    options: { fps: 25 },
  },
  { name: 'ffprobe CSV', row: (frame, bytes) => `packet,${Object.values(packet(frame, bytes)).join(',')}\n` },
  { name: 'ffprobe CSV with keys', row: (frame, bytes) => `packet,${keyed(packet(frame, bytes)).join(',')}\n` },
  {
    name: 'ffprobe JSON',
    start: '{\n    "packets": [',
    row: (frame, bytes) =>
      (frame > 0 ? ',' : '') + `\n${JSON.stringify(packet(frame, bytes), null, 4)}`.replaceAll('\n', '\n        '),
    end: '\n    ]\n}\n',
  },
];

function write(path, { start = '', row, end = '', pack }) {
  const random = seededRandom(1);
  const file = openSync(path, 'w');
  writeSync(file, start);
  for (let first = 0; first < FRAMES; first += FRAMES_PER_WRITE) {
    const rows = Array.from({ length: FRAMES_PER_WRITE }, (_, at) => row(first + at, Math.ceil(60_000 * random())));
    writeSync(file, rows.join(''));
  }
  writeSync(file, end);
  closeSync(file);
  if (pack) writeFileSync(path, pack(readFileSync(path)));
}

const folder = mkdtempSync(join(tmpdir(), 'rondo-bench-'));
const path = join(folder, 'trace');
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
process.on('SIGINT', () => process.exit(130));

const wanted = process.argv.slice(2);
const suite = new Benchmark.Suite('trace parsing');
for (const format of FORMATS.filter(({ name }) => wanted.length === 0 || wanted.some((part) => name.includes(part)))) {
  suite.add(format.name, {
    defer: true,
    minSamples: 3,
    maxTime: 0.1,
    onStart: () => write(path, format),
    fn: async (deferred) => {
      const { frameBytes, fps } = await loadTrace(path, format.options ?? {});
      if (frameBytes.length !== FRAMES || fps !== 25) throw new Error(`${format.name} was misread`);
      deferred.resolve();
    },
  });
}
suite.on('cycle', ({ target: { name, stats } }) => {
  const size = formatSize(statSync(path).size).padStart(9);
  const times = `mean ${stats.mean.toFixed(2)} s, best ${Math.min(...stats.sample).toFixed(2)} s`;
  console.log(`${name.padEnd(24)}${size}  ${times} of ${stats.sample.length} runs`);
});
suite.run();
