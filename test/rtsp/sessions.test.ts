import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { signedUrl } from '../../src/access/signatures.js';
import { DiskScheduler } from '../../src/scheduler/disk-scheduler.js';
import { eventually } from '../support/daemon.js';
import { scratchFolder } from '../support/scratch.js';
import { KEY } from '../support/site.js';
import { FRAMES } from './clips.js';
import { serveRtsp, sharedClips } from './rig.js';

const clip = sharedClips();
const FILM = 'b-frames.mp4';
const RECEIVER_REPORT = Buffer.of(0x80, 201, 0, 1, 0, 0, 0, 1);

const serveFilm = async (context, settings = {}) => serveRtsp(context, [await clip(context, FILM)], settings);
const startOf = ({ headers }) => ({
  range: headers.range,
  rtptime: Number(/rtptime=(\d+)/.exec(headers['rtp-info'])[1]),
});

async function udpSocket(context) {
  const socket = createSocket('udp4');
  context.onTestFinished(() => void socket.close());
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  return socket;
}

test('a pause loses no frame, a seek names its key frame, and the stream ends with BYE', async (context) => {
  const daemon = await serveFilm(context);
  const client = await daemon.session(`${FILM}/?from=a,list`);
  const first = await client.ask('PLAY', { Range: 'npt=1.9-' });
  expect(first.packetsBefore).toBe(0);
  await eventually(() => expect(client.frames().length).toBeGreaterThan(3));
  const paused = await client.ask('PAUSE');
  const overview = JSON.parse((await daemon.get('/api/overview')).body);
  expect(overview.viewers).toMatchObject([{ title: FILM, client: '127.0.0.1' }]);
  expect(overview.status).toMatchObject({ viewers: { current: 1, connected: 0, admitted: 1 }, rtsp: { sessions: 1 } });
  expect(String((await daemon.get('/metrics')).body)).toMatch(/^rondo_rtsp_sessions 1$/m);
  expect((await client.ask('PLAY', { Range: paused.headers.range })).packetsBefore).toBe(paused.packetsBefore);
  await client.ended();

  const frames = client.frames();
  expect(startOf(first)).toEqual({ range: 'npt=1.500-', rtptime: frames[0].timestamp });
  const timesMs = frames.map(({ timestamp }) => (timestamp - frames[0].timestamp) / 90).sort((a, b) => a - b);
  expect(timesMs).toEqual(Array.from({ length: FRAMES / 2 }, (_, at) => 50 * at));
  const sequences = frames.flatMap((frame) => frame.sequences);
  expect(sequences).toEqual(sequences.map((_, at) => sequences[0] + at));

  const again = await client.ask('PLAY', { Range: 'npt=0.5-0.7' });
  await client.ended(again.packetsBefore);
  expect(startOf(again).rtptime).toBeGreaterThan(frames.at(-1).timestamp);
  expect(client.frames(0, again.packetsBefore)).toHaveLength(6);
  expect((await client.ask('TEARDOWN')).status).toBe(200);
  expect((await client.ask('PLAY')).status).toBe(454);
  await daemon.isIdle();
});

test('each keep-alive outlives the timeout, and a silent session gives its reservation back', async (context) => {
  const daemon = await serveFilm(context, { rtsp: { timeout: '2s' } });
  const udp = await udpSocket(context);
  const overUdp = () => `RTP/AVP;unicast;client_port=${udp.address().port}-${udp.address().port}`;
  const ways = [
    ...['GET_PARAMETER', 'SET_PARAMETER', 'OPTIONS'].map((method) => [undefined, (client) => client.ask(method)]),
    [undefined, ({ socket }) => socket.write(Buffer.concat([Buffer.of(0x24, 1, 0, 8), RECEIVER_REPORT]))],
    [
      overUdp,
      ({ replies }) =>
        udp.send(
          RECEIVER_REPORT,
          Number(/server_port=\d+-(\d+)/.exec(replies.at(-1).headers.transport)[1]),
          '127.0.0.1',
        ),
    ],
  ];
  const clients = await Promise.all(ways.map(([transportOf]) => daemon.session(FILM, transportOf)));
  const silent = await daemon.session(FILM);
  expect(silent.replies.at(-1).headers.session).toMatch(/;timeout=2$/);
  const beat = setInterval(() => ways.forEach(([, keepAlive], at) => keepAlive(clients[at])), 200);
  await eventually(async () => expect((await daemon.status()).viewers.current).toBe(ways.length)).finally(() =>
    clearInterval(beat),
  );
  for (const client of clients) expect((await client.ask('PAUSE')).status).toBe(200);

  // A session over UDP outlasts its connection.
  for (const { socket } of clients) socket.destroy();
  const other = await daemon.connect(FILM);
  expect((await other.ask('PAUSE', { Session: silent.session })).status).toBe(454);
  expect((await other.ask('TEARDOWN', { Session: clients.at(-1).session })).status).toBe(200);
  await daemon.isIdle();
});

test('requests may be split anywhere, pipelined, and in any letter case', async (context) => {
  const daemon = await serveFilm(context);
  const client = await daemon.connect(FILM);
  const describing = `DESCRIBE ${client.url} RTSP/1.0\r\ncseq: 1\r\n\r\n`;
  for (const piece of describing.match(/.{1,9}/gs)) await sleep(1, client.socket.write(piece));
  const setting = `SETUP ${client.url}/trackID=0 RTSP/1.0\r\nCSEQ: 2\r\ntRaNsPoRt: rtp/avp/tcp\r\n\r\n`;
  const asking = Array.from({ length: 500 }, (_, at) => `OPTIONS * RTSP/1.0\r\nCSeq: ${at + 3}\r\n\r\n`);
  client.socket.end(setting + asking.join(''));
  await client.closed;
  expect(client.replies.map(({ status, headers }) => `${status} ${headers.cseq}`)).toEqual(
    Array.from({ length: 502 }, (_, at) => `200 ${at + 1}`),
  );
  await daemon.isIdle();
});

test('each wrong request gets its status, and holds nothing', async (context) => {
  const paths = await Promise.all([FILM, 'mpeg4.mp4', 'ac3.mkv'].map((name) => clip(context, name)));
  const daemon = await serveRtsp(context, paths, { limits: { header_timeout: '200ms' } });
  const client = await daemon.connect(FILM);
  const at = (name) => `${daemon.rtspUrl}/media/${name}`;
  const statusOf = async (...args) => (await client.ask(...args)).status;
  const Transport = 'RTP/AVP/TCP';
  expect(await statusOf('DESCRIBE', {}, at('none.mp4'))).toBe(404);
  expect(await statusOf('DESCRIBE', {}, at('%zz'))).toBe(400);
  expect(await statusOf('RECORD')).toBe(501);
  expect(await statusOf('OPTIONS', { Require: 'x' })).toBe(551);
  expect(await statusOf('PLAY')).toBe(454);
  expect(await statusOf('SETUP', { Transport })).toBe(459);
  expect(await statusOf('SETUP', { Transport }, `${client.url}/trackID=2`)).toBe(404);
  for (const [name, codec] of [
    ['mpeg4.mp4', 'mp4v'],
    ['ac3.mkv', 'A_AC3'],
  ]) {
    expect((await client.ask('DESCRIBE', {}, at(name))).line).toBe(`RTSP/1.0 415 Unsupported Media Type (${codec})`);
    expect(daemon.logged).toContain(`warn: RTSP cannot carry ${name}: it has the codec ${codec}`);
  }
  await daemon.isIdle();
  expect(await statusOf('DESCRIBE', {}, at('ac3.mkv?frames=key'))).toBe(200);
  await client.setUp();
  expect(await statusOf('PLAY', { Range: 'npt=4-' })).toBe(457);
  expect(await statusOf('PLAY', { Range: 'npt=2-1' })).toBe(457);
  client.socket.write('OPTIONS * RTSP/1.0\r\n');
  expect((await client.nextReply()).status).toBe(408);
  await daemon.isIdle();
});

test('signed URLs and the token open a title, and follow a reload', async (context) => {
  const daemon = await serveFilm(context);
  const playing = await daemon.session(FILM);
  await daemon.reload({ signing: { keys: [KEY] }, admin: { token: KEY } });
  const signed = (seconds) => signedUrl(KEY, FILM, Math.floor(Date.now() / 1000) + seconds).slice('/media/'.length);
  const statusOf = async (name, method = 'DESCRIBE', headers = {}) =>
    (await (await daemon.connect(name)).ask(method, headers)).status;
  expect([await statusOf(FILM), await statusOf(signed(-5))]).toEqual([403, 403]);
  expect(await statusOf(`${FILM}/trackID=0`, 'SETUP', { Transport: 'RTP/AVP/TCP' })).toBe(403);
  expect(await statusOf(FILM, 'DESCRIBE', { Authorization: `Bearer ${KEY}` })).toBe(200);
  for (const client of [playing, await daemon.session(signed(60))]) expect((await client.ask('PLAY')).status).toBe(200);
});

test('HTTP and RTSP fill one limit, past which the answer is 453', async (context) => {
  const daemon = await serveFilm(context, { network: { link: '5Mbit' } });
  const admitted = [];
  let refusal;
  expect((await daemon.get(`/media/${FILM}?viewer=a`)).status).toBe(200);
  while (!refusal && admitted.length < 50) {
    const client = await daemon.connect(FILM);
    const reply = await client.setUp();
    if (reply.status === 200) admitted.push(client);
    else refusal = reply;
  }
  expect(refusal).toMatchObject({ status: 453, body: 'the network link cannot take another viewer\n' });
  expect((await daemon.get(`/media/${FILM}?viewer=b`)).status).toBe(503);
  const { status, refusals } = JSON.parse((await daemon.get('/api/overview')).body);
  expect(status.viewers).toMatchObject({ current: admitted.length + 1, refused: { network: 2 } });
  expect(refusals).toMatchObject([{ title: FILM }, { title: FILM }]);
  await admitted[0].ask('TEARDOWN');
  expect((await daemon.get(`/media/${FILM}?viewer=b`)).status).toBe(200);
});

test('a drain refuses newcomers and lets a viewer finish, and a stop says goodbye', async (context) => {
  const daemon = await serveFilm(context, { stop: { drain: '50s' } });
  const [finishing, cut] = [await daemon.session(FILM), await daemon.session(FILM)];
  await finishing.ask('PLAY', { Range: 'npt=2.5-' });
  const drained = daemon.drain();
  expect((await (await daemon.connect(FILM)).ask('DESCRIBE')).status).toBe(503);
  await drained;
  await finishing.ask('OPTIONS');
  expect(finishing.frames()).toHaveLength(10);
  await cut.ask('PLAY');
  await Promise.all([cut.ended(), daemon.stop()]);
  expect(daemon.logged.filter((line) => line.startsWith('error'))).toEqual([]);
});

test('an index needs no spare disk time, and a session is logged when it ends, without its signature', async (context) => {
  const access = join(scratchFolder(), 'access.log');
  const daemon = await serveFilm(context, { log: { access }, signing: { keys: [KEY] } });
  const spare = vi.spyOn(DiskScheduler.prototype, 'openUnreserved');
  context.onTestFinished(() => spare.mockRestore());
  const client = await daemon.session(signedUrl(KEY, FILM, Math.floor(Date.now() / 1000) + 60).slice('/media/'.length));
  expect(spare).not.toHaveBeenCalled();
  await client.ask('PLAY');
  await eventually(() => expect(client.frames().length).toBeGreaterThan(0));
  await client.ask('TEARDOWN');
  const { sentBytes } = (await daemon.status()).rtsp;
  const line = `"PLAY /media/${FILM} RTSP/1.0" 200 ${sentBytes} "-" "[^"]+" size=\\d+ offset=0 ms=\\d+ first=1 rate=\\d+`;
  await eventually(() => expect(readFileSync(access, 'latin1')).toMatch(new RegExp(`^[^\n]+ ${line} cache=-\n$`)));
});
