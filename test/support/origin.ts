import { atEnd } from './lifetime.js';
import { OriginServer, type OriginOptions } from './origin-server.js';

/** A real HTTP server on loopback, which stops when the test ends. */
export async function startOrigin(
  files: Record<string, Buffer> | Map<string, Buffer> = {},
  options: OriginOptions = {},
) {
  const origin = new OriginServer(files, options);
  atEnd(() => origin.down());
  await origin.up();
  return origin;
}
