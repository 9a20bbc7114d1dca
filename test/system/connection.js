import { EventEmitter } from 'node:events';

/** Stands for a ServerResponse and its socket, which buffers nothing: a write ends when the client takes it. */
export class Connection extends EventEmitter {
  headersSent = false;
  destroyed = false;
  /** The write that waits for the client. */
  pending = undefined;

  constructor(from, to, onWrite) {
    super();
    this.req = { method: 'GET', headers: { range: `bytes=${from}-${to - 1}` } };
    this.onWrite = onWrite;
  }

  setHeader() {}

  writeHead(_status, headers) {
    this.headersSent = true;
    this.etag = headers.ETag;
  }

  write(bytes, done) {
    this.pending = { bytes, done };
    queueMicrotask(this.onWrite);
  }

  end() {}

  destroy() {
    if (!this.destroyed) queueMicrotask(() => this.emit('close'));
    this.destroyed = true;
    this.pending = undefined;
  }
}
