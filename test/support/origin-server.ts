import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { unescape } from 'node:querystring';
import { setTimeout as sleep } from 'node:timers/promises';

/** After so many bytes of a body: always, or for the next `times` bodies that are longer than that. */
type Fault = number | { bytes: number; times?: number };
type Headers = Record<string, string | string[] | undefined>;

export interface OriginOptions {
  /** 'not-last' ignores a range that reaches the last byte. */
  ranges?: boolean | 'not-last';
  /** 'etag' and 'weak' come with Last-Modified, and 'date' is that alone. */
  validator?: 'etag' | 'weak' | 'date' | 'none';
  length?: true | 'chunked' | 'close';
  /** They replace the server's own, and undefined removes one. */
  headers?: Headers | ((request: IncomingMessage) => Headers | undefined);
  /** Over all responses together. */
  bytesPerSecond?: number;
  cutAfter?: Fault;
  stallAfter?: Fault;
  /** Returns true if it has answered, or will. */
  intercept?: (request: IncomingMessage, response: ServerResponse) => unknown;
  /** Serves HTTPS. Read only at the start. */
  tls?: { key: string; cert: string };
}

const yearMs = 365 * 86_400_000;
const pieceBytesMax = 64 * 1024;
/** A late timer is made up for, up to this, so that the rate holds on a busy machine. */
const catchUpMs = 100;

/** An origin that misbehaves on request. `options` may be changed at any time. */
export class OriginServer {
  /** With a slash at its end. */
  url = '';
  /** `status` is 0 until the head has been sent. */
  readonly requests: { method: string; url: string; headers: IncomingHttpHeaders; readonly status: number }[] = [];
  /** Of the files' bodies. */
  bytesSent = 0;
  /** Responses under way. */
  open = 0;
  /** Accepted so far. */
  connections = 0;
  options: OriginOptions;
  private readonly files = new Map<string, { bytes: Buffer; etag: string; modifiedMs: number }>();
  private readonly firstModifiedMs = 1000 * Math.floor((Date.now() - yearMs) / 1000);
  private readonly server;
  private versions = 0;
  private port = 0;
  private sending = 0;
  private linkFreeAtMs = 0;

  constructor(files: Record<string, Buffer> | Map<string, Buffer>, options: OriginOptions = {}) {
    this.options = { ranges: true, validator: 'etag', length: true, ...options };
    for (const [name, bytes] of files instanceof Map ? files : Object.entries(files)) this.put(name, bytes);
    const handle = (request, response) => void this.handle(request, response);
    this.server = options.tls ? createSecureServer(options.tls, handle) : createServer(handle);
    this.server.on('connection', () => this.connections++);
  }

  /** A new version, with a new ETag and a Last-Modified that is a second later than any before. */
  put(name: string, bytes: Buffer) {
    const version = ++this.versions;
    this.files.set(name, { bytes, etag: `"v${version}"`, modifiedMs: this.firstModifiedMs + 1000 * version });
  }

  remove(name: string) {
    this.files.delete(name);
  }

  /** Listens, on the same port as before. */
  async up() {
    if (this.server.listening) return;
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
    this.url = `${this.options.tls ? 'https' : 'http'}://127.0.0.1:${this.port}/`;
  }

  /** Cuts every connection and refuses new ones. */
  async down() {
    if (!this.server.listening) return;
    const closed = once(this.server.close(), 'close');
    this.server.closeAllConnections();
    await closed;
  }

  private async handle(request, response) {
    const { method, url, headers } = request;
    this.requests.push({
      method,
      url,
      headers,
      get status() {
        return response.headersSent ? response.statusCode : 0;
      },
    });
    this.open++;
    response.on('close', () => this.open--);
    if (await this.options.intercept?.(request, response)) return;
    const { status, own, body } = this.answer(this.files.get(unescape(url.slice(1).split('?')[0])), headers);
    const { length = true, headers: extra } = this.options;
    if (body && length === true) own['content-length'] = body.length;
    if (length === 'close') {
      own.connection = 'close';
      response.removeHeader('transfer-encoding');
    }
    const added = (typeof extra === 'function' ? extra(request) : extra) ?? {};
    for (const [name, value] of [...Object.entries(own), ...Object.entries(added)]) {
      if (value === undefined) response.removeHeader(name);
      else response.setHeader(name, value);
    }
    response.writeHead(status);
    if (method === 'HEAD' || !body) response.end();
    else await this.send(response, body);
  }

  private answer(file, headers): { status: number; own: Record<string, unknown>; body?: Buffer } {
    if (!file) return { status: 404, own: {}, body: Buffer.alloc(0) };
    const { ranges = true, validator = 'etag' } = this.options;
    const etag = { etag: file.etag, weak: `W/${file.etag}` }[validator];
    const modified = validator === 'none' ? undefined : new Date(file.modifiedMs).toUTCString();
    const own = { etag, 'last-modified': modified, 'accept-ranges': ranges ? 'bytes' : undefined };
    const { 'if-none-match': noneMatch, 'if-modified-since': since, 'if-range': ifRange } = headers;
    const isUnchanged = noneMatch
      ? noneMatch === '*' || (etag && noneMatch.includes(file.etag))
      : modified && Date.parse(since) >= file.modifiedMs;
    if (isUnchanged) return { status: 304, own };

    const size = file.bytes.length;
    const whole = { status: 200, own, body: file.bytes };
    const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(headers.range ?? '') ?? [];
    const isSame = ifRange === undefined || ifRange === modified || (validator === 'etag' && ifRange === etag);
    if (!ranges || !isSame || !(first || last)) return whole;
    const from = first ? Number(first) : Math.max(0, size - Number(last));
    const to = first && last ? Math.min(size, Number(last) + 1) : size;
    if (from >= to) return { status: 416, own: { ...own, 'content-range': `bytes */${size}` }, body: Buffer.alloc(0) };
    if (ranges === 'not-last' && to === size) return whole;
    const range = `bytes ${from}-${to - 1}/${size}`;
    return { status: 206, own: { ...own, 'content-range': range }, body: file.bytes.subarray(from, to) };
  }

  private async send(response, body) {
    const cutAt = this.takeFault('cutAfter', body.length);
    const end = cutAt ?? this.takeFault('stallAfter', body.length) ?? body.length;
    const closed = new Promise((resolve) => response.once('close', resolve));
    response.flushHeaders();
    if (this.sending++ === 0) this.linkFreeAtMs = Math.max(this.linkFreeAtMs, performance.now());
    for (let at = 0; at < end && !response.destroyed;) {
      const rate = this.options.bytesPerSecond || Infinity;
      const piece = body.subarray(at, Math.min(end, at + Math.min(pieceBytesMax, Math.ceil(rate / 100))));
      if (rate < Infinity) await this.pace((1000 * piece.length) / rate);
      if (response.destroyed) break;
      at += piece.length;
      this.bytesSent += piece.length;
      await Promise.race([closed, new Promise((resolve) => response.write(piece, resolve))]);
    }
    this.sending--;
    if (end === body.length) response.end();
    else if (cutAt !== undefined) response.socket?.end();
  }

  private async pace(durationMs) {
    const nowMs = performance.now();
    this.linkFreeAtMs = Math.max(this.linkFreeAtMs, nowMs - catchUpMs) + durationMs;
    if (this.linkFreeAtMs > nowMs) await sleep(this.linkFreeAtMs - nowMs);
  }

  private takeFault(name: 'cutAfter' | 'stallAfter', bodyBytes: number) {
    const fault = this.options[name];
    if (fault === undefined) return undefined;
    const { bytes, times = Infinity } = typeof fault === 'number' ? { bytes: fault } : fault;
    if (times <= 0 || bytes >= bodyBytes) return undefined;
    if (times < Infinity) this.options[name] = { bytes, times: times - 1 };
    return bytes;
  }
}
