import { ServerResponse } from 'node:http';

type Written = (error?: Error | null) => void;

/** Counts the bytes of its body that the kernel has taken. A write that a close cuts short does not count. */
export class CountedResponse extends ServerResponse {
  sentBytes = 0;

  override write(chunk: string | Uint8Array, encoding?: BufferEncoding | Written, written?: Written): boolean {
    if (typeof encoding === 'function') return this.write(chunk, undefined, encoding);
    return super.write(chunk, encoding ?? 'utf8', this.counting(Buffer.byteLength(chunk, encoding), written));
  }

  override end(
    chunk?: string | Uint8Array | (() => void),
    encoding?: BufferEncoding | (() => void),
    ended?: () => void,
  ): this {
    if (typeof chunk === 'function') return super.end(chunk);
    if (typeof encoding === 'function') return this.end(chunk, undefined, encoding);
    // Before the server's own listener, which closes the connection if it is not to be kept.
    if (chunk) this.prependOnceListener('finish', this.counting(Buffer.byteLength(chunk, encoding)));
    return super.end(chunk, encoding ?? 'utf8', ended);
  }

  private counting(bytes: number, written?: Written): Written {
    return (error) => {
      if (!error && !this.req.socket.destroyed && this.req.method !== 'HEAD') this.sentBytes += bytes;
      written?.(error);
    };
  }
}
