// What RTSP costs, and whether it shares admission with HTTP. Linux only, with ffmpeg to make the title.
//
// `cpu`: viewers of a 5 Mbit/s title over TCP. It exits with 1 if the daemon takes a core or more.
// `mixed`: HTTP and RTSP viewers by turns, each with a title of its own, until an emulated drive is full for both or
// 1,000 have come. It exits with 1 if any of them stalls.
//
//   npm run build && node bench/rtsp.js [--only cpu|mixed] [--viewers 100] [--duration 30s] [--model hdd-7200]
//                                       [--arrival 250ms]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { stringify } from 'smol-toml';
import { parseTime } from '../dist/base/units.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));
const BITS_PER_SECOND = 5e6;
const LOOP_SECONDS = 4;
const TITLES_MAX = 1000;
/** A refusal for this reason does not say that the drive is full. */
const CROWDED = 'too many viewers wait';
/** Added to the run's length, so that the first viewer is still playing when the last has come. */
const RAMP_SECONDS = 120;
/** A player begins this long after its first byte, and stalls if it then runs out. */
const BUFFER_MS = 1000;
/** An HTTP player takes no more than this ahead. */
const AHEAD_MS = 10_000;

const { values: options } = parseArgs({
  options: {
    only: { type: 'string' },
    viewers: { type: 'string', default: '100' },
    duration: { type: 'string', default: '30s' },
    arrival: { type: 'string', default: '250ms' },
    model: { type: 'string', default: 'hdd-7200' },
  },
});
const durationMs = parseTime(options.duration);
const arrivalMs = parseTime(options.arrival);
const titleSeconds = LOOP_SECONDS * Math.ceil((durationMs / 1000 + RAMP_SECONDS) / LOOP_SECONDS);

/** H.264 at a constant rate with AAC. Each title is a link with a name of its own, so that no two share a read. */
function makeLibrary(folder, titles) {
  const [loop, library] = [join(folder, 'loop.mp4'), join(folder, 'library')];
  const ffmpeg = (line, ...paths) => execFileSync('ffmpeg', ['-v', 'error', ...line.split(' '), ...paths]);
  const rate = BITS_PER_SECOND - 128e3;
  const video = `-c:v libx264 -preset ultrafast -g 50 -b:v ${rate} -minrate ${rate} -maxrate ${rate} -bufsize ${rate / 4}`;
  const sources = '-f lavfi -i testsrc2=s=640x360:r=25,noise=alls=30:allf=t -f lavfi -i anoisesrc=r=48000';
  ffmpeg(`${sources} -t ${LOOP_SECONDS} ${video} -c:a aac -b:a 128k`, loop);
  fs.mkdirSync(library);
  const first = join(library, '0.mp4');
  ffmpeg(`-stream_loop ${titleSeconds / LOOP_SECONDS - 1} -i`, loop, '-c', 'copy', '-movflags', 'faststart', first);
  fs.utimesSync(first, new Date(2020, 0), new Date(2020, 0));
  for (let title = 1; title < titles; title++) fs.linkSync(first, join(library, `${title}.mp4`));
  return { library, bytesPerMs: fs.statSync(first).size / (1000 * titleSeconds) };
}

async function withDaemon(folder, library, run) {
  const config = join(folder, 'rondo.toml');
  const state = fs.mkdtempSync(join(folder, 'state-'));
  const [rtsp, viewers] = [{ listen: '127.0.0.1:0', timeout: '1h' }, { convoys: false }];
  fs.writeFileSync(
    config,
    stringify({ listen: '127.0.0.1:0', state, memory: '2GiB', library: [library], rtsp, viewers }),
  );
  const child = spawn(process.execPath, [MAIN, 'serve', '--config', config], { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  try {
    const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), exited]);
    const [url] = /http:\S+(?=\/)/.exec(line);
    const status = async () => (await fetch(`${url}/api/status`)).json();
    let now;
    while (!(now = await status()).ready || now.catalog.scanning) await sleep(200);
    return await run({ url, rtspUrl: now.rtsp.url, status, pid: child.pid });
  } finally {
    child.kill('SIGINT');
    await exited;
  }
}

/** Of every thread of the daemon. */
function cpuSeconds(pid) {
  const [user, system] = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
  return (Number(user) + Number(system)) / Number(execFileSync('getconf', ['CLK_TCK']));
}

class Player {
  bytes = 0;
  stalls = 0;
  heldMs = 0;
  originMs;

  /** It now has the title up to `heldMs`. */
  received(bytes, heldMs) {
    this.originMs ??= performance.now() + BUFFER_MS;
    this.checkStall();
    this.bytes += bytes;
    this.heldMs = heldMs;
  }

  get leadMs() {
    return this.heldMs - (performance.now() - this.originMs);
  }

  checkStall() {
    const hasEnded = this.heldMs > 1000 * titleSeconds - BUFFER_MS;
    if (this.leadMs >= 0 || hasEnded) return;
    this.stalls++;
    this.originMs = performance.now() + BUFFER_MS - this.heldMs;
  }
}

/** Resolves with a player, or with CROWDED or the status of its refusal. */
async function watchByRtsp({ rtspUrl }, title) {
  const url = `${rtspUrl}/media/${title}.mp4`;
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
  const player = new Player();
  let [rest, onReply, firstTimestamp, heldMs] = [Buffer.alloc(0), undefined, undefined, 0];
  socket.on('data', (chunk) => {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    let at = 0;
    for (let end; at + 4 <= bytes.length; at = end) {
      const isPacket = bytes[at] === 0x24;
      end = isPacket ? at + 4 + bytes.readUInt16BE(at + 2) : bytes.indexOf('\r\n\r\n', at) + 4;
      if (end < 4 || end > bytes.length) break;
      if (!isPacket) onReply(bytes.toString('latin1', at));
      if (!isPacket || bytes[at + 1] !== 0) continue;
      firstTimestamp ??= bytes.readUInt32BE(at + 8);
      heldMs = (bytes.readUInt32BE(at + 8) - firstTimestamp) / 90;
    }
    rest = bytes.subarray(at);
    if (firstTimestamp !== undefined) player.received(chunk.length, heldMs);
  });
  const transport = (track) => `Transport: RTP/AVP/TCP;interleaved=${2 * track}-${2 * track + 1}\r\n`;
  const requests = [0, 1].map((track) => [`SETUP ${url}/trackID=${track}`, transport(track)]);
  let session = '';
  for (const [sequence, [line, headers]] of [...requests, [`PLAY ${url}`, '']].entries()) {
    socket.write(`${line} RTSP/1.0\r\nCSeq: ${sequence}\r\n${session}${headers}\r\n`);
    const reply = await new Promise((resolve) => (onReply = resolve));
    const status = Number(reply.split(' ')[1]);
    if (status !== 200) return (socket.destroy(), reply.includes(CROWDED) ? CROWDED : status);
    session = `${/Session: \w+/.exec(reply)[0]}\r\n`;
  }
  return player;
}

async function watchByHttp({ url }, title, bytesPerMs) {
  const request = get(`${url}/media/${title}.mp4?viewer=${title}`, { agent: false }).on('error', () => undefined);
  const [response] = await once(request, 'response');
  if (response.statusCode !== 200) return (await text(response)).includes(CROWDED) ? CROWDED : response.statusCode;
  const player = new Player();
  response.on('error', () => undefined);
  response.on('data', ({ length }) => {
    player.received(length, (player.bytes + length) / bytesPerMs);
    if (player.leadMs < AHEAD_MS) return;
    response.pause();
    setTimeout(() => response.resume(), 200);
  });
  return player;
}

function stallsOf(players) {
  for (const player of players) player.checkStall();
  return players.reduce((sum, { stalls }) => sum + stalls, 0);
}

async function measureCpu(daemon) {
  const players = [];
  for (let title = 0; title < Number(options.viewers); title++)
    players.push(watchByRtsp(daemon, title), await sleep(arrivalMs));
  const admitted = (await Promise.all(players)).filter((player) => player instanceof Player);
  const read = () => [
    cpuSeconds(daemon.pid),
    performance.now() / 1000,
    admitted.reduce((sum, { bytes }) => sum + bytes, 0),
  ];
  const before = read();
  await sleep(durationMs);
  const [cpu, seconds, bytes] = read().map((value, at) => value - before[at]);
  const rate = (8 * bytes) / seconds / admitted.length;
  const { memory, rtsp, disks } = await daemon.status();
  console.log(
    `cpu: ${admitted.length} viewers at ${(rate / 1e6).toFixed(2)} Mbit/s each took ${(cpu / seconds).toFixed(2)} of a core;`,
    `${stallsOf(admitted)} stalls, ${rtsp.lateFrames} late frames, ${disks[0].lateReads} late reads,`,
    `${Math.round(memory.residentBytes / 2 ** 20)} MiB resident`,
  );
  return admitted.length === Number(options.viewers) && rate > 0.95 * BITS_PER_SECOND && cpu < seconds;
}

async function measureMixed(daemon, bytesPerMs) {
  const arrivals = [];
  const refusals = new Set();
  const waitsMs = [0, 0];
  for (let title = 0; title < TITLES_MAX && refusals.size < 2; title++) {
    const askedAtMs = performance.now();
    const arrival = (title % 2 === 0 ? watchByRtsp : watchByHttp)(daemon, title, bytesPerMs);
    void arrival.then(() => (waitsMs[title % 2] = Math.max(waitsMs[title % 2], performance.now() - askedAtMs)));
    arrivals.push(arrival.then((result) => (typeof result === 'number' && refusals.add(result), result)));
    await sleep(arrivalMs);
  }
  const results = await Promise.all(arrivals);
  await sleep(durationMs);
  const [rtsp, http] = [0, 1].map((kind) =>
    results.filter((result, at) => at % 2 === kind && result instanceof Player),
  );
  const countOf = (refusal) => results.filter((result) => result === refusal).length;
  const stalls = [rtsp, http].map(stallsOf);
  const [disk] = (await daemon.status()).disks;
  console.log(
    `mixed: ${rtsp.length} by RTSP and ${http.length} by HTTP were admitted to ${options.model},`,
    `${countOf(CROWDED)} were refused as a crowd, and ${countOf(453)} and ${countOf(503)} by the full drive;`,
    `${stalls.join(' and ')} stalls, ${disk.lateReads} late reads;`,
    `the longest waits for an answer were ${waitsMs.map((ms) => (ms / 1000).toFixed(1)).join(' and ')} s`,
  );
  return ((refusals.has(453) && refusals.has(503)) || countOf(CROWDED) > 0) && stalls[0] + stalls[1] === 0;
}

const folder = fs.mkdtempSync(join(tmpdir(), 'rondo-rtsp-'));
try {
  const { library: path, bytesPerMs } = makeLibrary(folder, Math.max(TITLES_MAX, Number(options.viewers)));
  const passes = [
    options.only === 'mixed' || (await withDaemon(folder, { path, model: 'ssd' }, measureCpu)),
    options.only === 'cpu' ||
      (await withDaemon(folder, { path, emulate: options.model }, (daemon) => measureMixed(daemon, bytesPerMs))),
  ];
  if (passes.includes(false)) process.exitCode = 1;
} finally {
  fs.rmSync(folder, { recursive: true, force: true });
}
