import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually, serve } from '../support/daemon.js';
import { forFile } from '../support/lifetime.js';
import { scratchFolder } from '../support/scratch.js';
import { Client } from './client.js';
import { makeClip } from './clips.js';

export const RTSP = { listen: '127.0.0.1:0' };

/** Gives the path of a clip, which a file's tests share. */
export function sharedClips() {
  let folder;
  forFile(async () => (folder = scratchFolder()));
  return (context, name) => makeClip(context, folder, name);
}

export async function connectTo(context, url) {
  const client = await Client.open(url);
  context.onTestFinished(() => void client.socket.destroy());
  return client;
}

/** A daemon whose library has these files. */
export async function serveRtsp(context, paths, { model = 'ssd', rtsp = {}, ...settings } = {}) {
  const path = scratchFolder();
  for (const file of paths) copyFileSync(file, join(path, file.split('/').at(-1)));
  const daemon = await serve({ library: [{ path, model }], rtsp: { ...RTSP, ...rtsp }, ...settings });
  const connect = (name) => connectTo(context, `${daemon.rtspUrl}/media/${name}`);
  /** A client that has set up every track. */
  const session = async (name, transportOf = undefined) => {
    const client = await connect(name);
    expect((await client.setUp(transportOf)).status).toBe(200);
    return client;
  };
  const isIdle = () =>
    eventually(async () => {
      const { viewers, network, memory } = await daemon.status();
      expect([viewers.current, Math.abs(network.reservedBytesPerSecond), memory.usedBytes]).toEqual([0, 0, 0]);
    });
  return { ...daemon, path, connect, session, isIdle };
}
