import { once } from 'node:events';
import { connect } from 'node:net';

/** Enough of an RTSP client to see just what the server says and sends. */
export class Client {
  readonly packets = [];
  readonly replies = [];
  session: string | undefined;
  readonly closed: Promise<unknown>;
  private readonly waiting = [];
  private bytes = Buffer.alloc(0);
  private sequence = 0;

  static async open(url) {
    const { hostname, port } = new URL(url);
    const socket = connect(Number(port), hostname.replace(/[[\]]/g, '')).setNoDelay();
    await once(socket, 'connect');
    return new Client(socket, url);
  }

  constructor(
    readonly socket,
    readonly url,
  ) {
    this.closed = new Promise((resolve) => socket.on('close', resolve));
    socket.on('error', () => undefined).on('data', (chunk) => this.take(chunk));
  }

  ask(method, headers = {}, url = this.url) {
    const all = { CSeq: ++this.sequence, ...(this.session && { Session: this.session }), ...headers };
    const lines = [`${method} ${url} RTSP/1.0`, ...Object.entries(all).map(([name, value]) => `${name}: ${value}`)];
    this.socket.write(`${lines.join('\r\n')}\r\n\r\n`);
    return this.nextReply();
  }

  nextReply() {
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  /** Resolves with the first reply that is not 200, or else with the last. */
  async setUp(transportOf = (track) => `RTP/AVP/TCP;interleaved=${2 * track}-${2 * track + 1}`) {
    let reply = await this.ask('DESCRIBE');
    const controls = [...reply.body.matchAll(/^a=control:(.*)\r$/gm)].slice(1);
    for (const [track, [, url]] of controls.entries()) {
      reply = await this.ask('SETUP', { Transport: transportOf(track) }, url);
      if (reply.status !== 200) break;
      this.session = reply.headers.session.split(';')[0];
    }
    return reply;
  }

  /** The packets of one track from the `from`th on, joined by their timestamps. */
  frames(track = 0, from = 0) {
    const frames = [];
    for (const { channel, bytes } of this.packets.slice(from)) {
      if (channel !== 2 * track) continue;
      const timestamp = bytes.readUInt32BE(4);
      if (frames.at(-1)?.timestamp !== timestamp) frames.push({ timestamp, payloads: [], sequences: [] });
      frames.at(-1).payloads.push(bytes.subarray(12));
      frames.at(-1).sequences.push(bytes.readUInt16BE(2));
    }
    return frames;
  }

  /** Resolves once the first track's BYE has come, as the `from`th packet or later. */
  async ended(from = 0) {
    const isBye = ({ channel, bytes }) => channel === 1 && bytes.at(-7) === 203;
    while (!this.packets.slice(from).some(isBye)) await once(this.socket, 'data');
  }

  private take(chunk) {
    this.bytes = Buffer.concat([this.bytes, chunk]);
    for (let length; (length = this.bytes[0] === 0x24 ? this.takePacket() : this.takeReply());) {
      this.bytes = this.bytes.subarray(length);
    }
  }

  private takePacket() {
    const { bytes } = this;
    const end = bytes.length < 4 ? Infinity : 4 + bytes.readUInt16BE(2);
    if (end > bytes.length) return 0;
    this.packets.push({ channel: bytes[1], bytes: bytes.subarray(4, end) });
    return end;
  }

  private takeReply() {
    const start = this.bytes.indexOf('\r\n\r\n') + 4;
    if (start < 4) return 0;
    const [line, ...fields] = this.bytes.toString('latin1', 0, start - 4).split('\r\n');
    const pairs = fields.map((field) => /^(.*?): (.*)$/.exec(field));
    const headers = Object.fromEntries(pairs.map(([, name, value]) => [name.toLowerCase(), value]));
    const end = start + Number(headers['content-length'] ?? 0);
    if (end > this.bytes.length) return 0;
    const body = this.bytes.toString('utf8', start, end);
    const reply = { status: Number(line.split(' ')[1]), line, headers, body, packetsBefore: this.packets.length };
    this.replies.push(reply);
    this.waiting.shift()?.(reply);
    return end;
  }
}
