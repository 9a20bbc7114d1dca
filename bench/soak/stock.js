// The soak's titles: what each version of each holds, and an origin that serves some of them.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';

const BYTES_PER_SECOND = 100_000;
const TITLE_BYTES = 30 * BYTES_PER_SECOND;
const NOISE = randomBytes(2 * TITLE_BYTES);

/** A WAV file states its rate, and may hold any bytes. */
function wavHead() {
  const head = Buffer.from(`RIFF....WAVEfmt ${'.'.repeat(20)}data....`);
  const fields = [16, 0x10001, BYTES_PER_SECOND / 2, BYTES_PER_SECOND, 0x100002];
  fields.forEach((value, index) => head.writeUInt32LE(value, 16 + 4 * index));
  head.writeUInt32LE(TITLE_BYTES + 36, 4);
  head.writeUInt32LE(TITLE_BYTES, 40);
  return head;
}
const HEAD = wavHead();

/** No two versions of a title have one size, so a response's length says which bytes it must have. */
export class Stock {
  #versions = new Map();
  #count = 0;

  /** A version is the buffers that it is made of. */
  put(path, parts) {
    const versions = this.#versions.get(path) ?? this.#versions.set(path, new Map()).get(path);
    versions.set(sizeOf(parts), parts);
    return parts;
  }

  renew(path) {
    const number = ++this.#count;
    const from = (number * 4099) % (TITLE_BYTES / 2);
    return this.put(path, [HEAD, NOISE.subarray(from, from + TITLE_BYTES + 8 * number)]);
  }

  latest(path) {
    return [...(this.#versions.get(path)?.values() ?? [])].at(-1);
  }

  holds(path, sizeBytes, offset, bytes) {
    const parts = this.#versions.get(path)?.get(sizeBytes);
    return parts !== undefined && slice(parts, offset, offset + bytes.length).equals(bytes);
  }
}

export const sizeOf = (parts) => parts.reduce((sum, part) => sum + part.length, 0);

function slice(parts, from, to) {
  let start = 0;
  const pieces = parts.map((part) => {
    const piece = part.subarray(Math.max(0, from - start), Math.max(0, to - start));
    start += part.length;
    return piece;
  });
  return Buffer.concat(pieces);
}

/** By a rename, as a well-behaved tool does it. */
export async function replaceFile(file, parts, scratch) {
  await fs.promises.writeFile(scratch, parts);
  await fs.promises.rename(scratch, file);
}

/** It cuts one answer in 20 short, and fails one in 50. */
export async function startOrigin(stock, random) {
  const server = createServer(({ url, method, headers }, response) => {
    const parts = url.startsWith('/origin/') && stock.latest(url.slice(1));
    if (!parts || random() < 0.02) return response.writeHead(parts ? 500 : 404).end();
    const size = sizeOf(parts);
    const own = { etag: `"${size}"`, 'accept-ranges': 'bytes' };
    if (headers['if-none-match'] === own.etag) return response.writeHead(304, own).end();
    const range = (headers['if-range'] ?? own.etag) === own.etag && /^bytes=(\d+)-(\d*)$/.exec(headers.range);
    const [from, to] = range ? [Number(range[1]), Math.min(size, Number(range[2] || size) + 1)] : [0, size];
    if (from >= to) return response.writeHead(416, { 'content-range': `bytes */${size}` }).end();
    if (range) own['content-range'] = `bytes ${from}-${to - 1}/${size}`;
    response.writeHead(range ? 206 : 200, { ...own, 'content-length': to - from });
    if (method === 'HEAD') response.end();
    else if (random() >= 0.05) response.end(slice(parts, from, to));
    else response.write(slice(parts, from, (from + to) >> 1), () => response.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    stop: () => server.close().closeAllConnections(),
  };
}
