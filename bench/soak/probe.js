// Loaded into the daemon before its own code, to tell the soak what is on its heap.
import { subscribe } from 'node:diagnostics_channel';
import fs from 'node:fs';
import { getHeapCodeStatistics, writeHeapSnapshot } from 'node:v8';

process.on('message', ({ snapshot }) => {
  // The second collection frees the buffers that the first has found dead.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  if (snapshot) writeHeapSnapshot(snapshot);
  // V8 goes on compiling rare paths for many minutes. That is bounded by the program's size, and would hide a leak.
  const code = getHeapCodeStatistics();
  process.send({
    heap: heapUsed - code.code_and_metadata_size - code.bytecode_and_metadata_size,
    buffers: arrayBuffers,
  });
});
process.channel.unref();

if (process.env.SOAK_LEAK) {
  const kept = [];
  subscribe('http.server.request.start', ({ response }) => {
    if (kept.push(response) % 20 === 0) fs.openSync(process.execPath);
  });
}
