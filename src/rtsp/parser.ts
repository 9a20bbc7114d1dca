// Requests (RFC 2326, section 6) and interleaved packets (section 10.12), from bytes that arrive in any pieces.

import { RtspError } from './replies.js';

const BODY_BYTES_MAX = 4096;
const HEADERS_MAX = 64;
const DOLLAR = 0x24;
const [CR, LF] = [0x0d, 0x0a];
const PACKET_HEADER_BYTES = 4;

export interface Request {
  readonly method: string;
  /** A character for each byte. */
  readonly url: string;
  readonly version: string;
  /** By their names in lower case. */
  readonly headers: ReadonlyMap<string, string>;
  readonly body: string;
}

/** Of an interleaved packet, only its channel matters. */
export type Message = Request | { readonly channel: number };

export class Parser {
  private bytes: Buffer = Buffer.alloc(0);
  /** The head is known not to end before this. */
  private searchedTo = 0;
  /** A request whose body is still to come. */
  private head: { readonly request: Omit<Request, 'body'>; readonly bodyBytes: number } | undefined;

  constructor(private readonly headBytesMax: number) {}

  /** It has a part of a message. */
  get isInMessage(): boolean {
    return this.bytes.length > 0 || this.head !== undefined;
  }

  push(chunk: Buffer): void {
    this.bytes = this.bytes.length > 0 ? Buffer.concat([this.bytes, chunk]) : chunk;
  }

  /** Undefined until more is pushed. After an RtspError, the rest cannot be followed. */
  next(): Message | undefined {
    if (!this.head) {
      const start = this.bytes.findIndex((byte) => byte !== CR && byte !== LF);
      this.take(start < 0 ? this.bytes.length : start);
      if (this.bytes[0] === DOLLAR) return this.nextPacket();
      const end = this.headEnd();
      if (end === undefined) return undefined;
      this.head = parseHead(this.take(end).toString('latin1'));
    }
    const { request, bodyBytes } = this.head;
    if (this.bytes.length < bodyBytes) return undefined;
    this.head = undefined;
    return { ...request, body: this.take(bodyBytes).toString('latin1') };
  }

  private nextPacket(): Message | undefined {
    const { bytes } = this;
    const end = bytes.length < PACKET_HEADER_BYTES ? Infinity : PACKET_HEADER_BYTES + bytes.readUInt16BE(2);
    return end > bytes.length ? undefined : { channel: this.take(end)[1]! };
  }

  private headEnd(): number | undefined {
    const { bytes, headBytesMax } = this;
    const searchEnd = Math.min(bytes.length, headBytesMax);
    for (let at = this.searchedTo; at < searchEnd; at++) {
      if (bytes[at] === LF && bytes[bytes[at - 1] === CR ? at - 2 : at - 1] === LF) return at + 1;
    }
    if (searchEnd === headBytesMax) throw new RtspError(413, `a request's head may have ${headBytesMax} bytes`);
    this.searchedTo = searchEnd;
    return undefined;
  }

  private take(length: number): Buffer {
    const taken = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    if (length > 0) this.searchedTo = 0;
    return taken;
  }
}

function parseHead(text: string) {
  const [first = '', ...lines] = text.split(/\r?\n/).slice(0, -2);
  const [, method, url, version] = /^([\w-]{1,32}) ([ -~\x80-\xff]+) ([A-Z]{4}\/\d\.\d) ?$/i.exec(first) ?? [];
  if (!method || !url || !version) throw new RtspError(400, 'this is not an RTSP request');
  if (lines.length > HEADERS_MAX) throw new RtspError(413, `a request may have ${HEADERS_MAX} headers`);
  const headers = new Map<string, string>();
  let name: string | undefined;
  for (const line of lines) {
    const goesOn = name !== undefined && /^[ \t]/.test(line);
    const colon = goesOn ? -1 : line.indexOf(':');
    if (!goesOn) name = line.slice(0, Math.max(0, colon)).trim().toLowerCase();
    if (!name || /[^\t -~\x80-\xff]/.test(line)) throw new RtspError(400, 'a header is malformed');
    const [before, value] = [headers.get(name), line.slice(colon + 1).trim()];
    headers.set(name, before ? `${before}${goesOn ? ' ' : ', '}${value}` : value);
  }
  const length = headers.get('content-length') ?? '0';
  if (!/^\d+$/.test(length)) throw new RtspError(400, 'Content-Length is not a number');
  if (Number(length) > BODY_BYTES_MAX) throw new RtspError(413, `a request's body may have ${BODY_BYTES_MAX} bytes`);
  const request = { method: method.toUpperCase(), url: url.trim(), version: version.toUpperCase(), headers };
  return { request, bodyBytes: Number(length) };
}
