import type { ClientRequest, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { codeOf, messageOf } from '../base/errors.js';
import { connectToAdminSocket } from '../daemon/admin-socket.js';
import type { JobJson } from '../http/job-json.js';
import { isFinished } from '../jobs/job-record.js';
import { socketPathsOf } from './daemon-sockets.js';
import { typedPath } from './options.js';

/** For questions only: a change may have to wait for the disks. */
const ANSWER_DEADLINE_MS = 30_000;
const ABSENT_CODES = ['ENOENT', 'ECONNREFUSED'];

export interface DaemonOptions {
  readonly config?: string;
  readonly state?: string;
  readonly json?: boolean;
}

/** The daemon has said no. */
export class Refused extends Error {
  constructor(
    message: string,
    readonly kind: string | undefined,
  ) {
    super(message);
  }
}

export function addDaemonOptions(command: Command): Command {
  return command
    .option('--config <FILE>', "the daemon's configuration, which says where its socket is", typedPath)
    .option('--state <DIR>', "the daemon's state folder (default: your own daemon's, or else the service's)", typedPath)
    .option('--json', 'print JSON');
}

/** The running daemon, through its admin socket. */
export class DaemonClient {
  private constructor(private readonly socketPath: string) {}

  /** Rejects if no daemon is there, so that a command says so once and not for each of its arguments. */
  static async find(options: DaemonOptions): Promise<DaemonClient> {
    let absence: unknown;
    for (const path of await socketPathsOf(options)) {
      const client = new DaemonClient(path);
      try {
        (await client.connect()).destroy();
        return client;
      } catch (error) {
        if (!ABSENT_CODES.includes(codeOf((error as Error).cause) ?? '')) throw error;
        absence = error;
      }
    }
    throw absence;
  }

  get<T>(route: string): Promise<T> {
    return this.exchange('GET', route, {}, (sent) => {
      sent.setTimeout(ANSWER_DEADLINE_MS, () => sent.destroy(new Error('it has been silent for 30 s'))).end();
    });
  }

  post<T>(route: string, body: object): Promise<T> {
    return this.exchange('POST', route, { 'Content-Type': 'application/json' }, (sent) =>
      sent.end(JSON.stringify(body)),
    );
  }

  async remove(title: string): Promise<void> {
    await this.exchange('DELETE', routeOf(title), {}, (sent) => sent.end());
  }

  /** Resolves once the title is acknowledged. `open` is called when the daemon asks for the bytes. */
  upload(title: string, sizeBytes: number, open: () => Readable): Promise<JobJson> {
    return this.exchange('PUT', routeOf(title), { 'Content-Length': sizeBytes, Expect: '100-continue' }, (sent) => {
      sent.once('continue', () => {
        const body = open().once('error', (error) => sent.destroy(error));
        // Its failures reach the caller through the request.
        pipeline(body, sent).catch(() => undefined);
      });
    });
  }

  /** Resolves with the job once it is done, and rejects with its error if it fails. */
  async follow(queued: JobJson, onProgress: (share: number) => void): Promise<JobJson> {
    const waitSeconds = process.stderr.isTTY ? 0.5 : 10;
    let job = queued;
    while (!isFinished(job)) {
      job = await this.get<JobJson>(`/api/jobs/${job.id}?wait=${waitSeconds}`);
      onProgress(job.progress);
    }
    if (job.state === 'failed') throw new Error(job.error ?? 'the job has failed');
    return job;
  }

  private async connect(): Promise<Socket> {
    try {
      return await connectToAdminSocket(this.socketPath);
    } catch (error) {
      throw new Error(unreachable(this.socketPath, error), { cause: error });
    }
  }

  private async exchange<T>(
    method: string,
    path: string,
    headers: OutgoingHttpHeaders,
    send: (sent: ClientRequest) => void,
  ): Promise<T> {
    const { request } = await import('node:http');
    const socket = await this.connect();
    let response: IncomingMessage;
    let body: unknown;
    try {
      response = await new Promise((resolve, reject) => {
        // With "close", the daemon would hang up on an upload that it refuses before the reason had been read.
        const options = { method, path, headers: { Connection: 'keep-alive', ...headers } };
        send(request({ ...options, createConnection: () => socket }, resolve).on('error', reject));
      });
      body = JSON.parse(Buffer.concat((await response.toArray()) as Buffer[]).toString() || '{}');
    } catch (error) {
      throw new Error(`no answer from the daemon: ${messageOf(error)}`, { cause: error });
    } finally {
      socket.destroy();
    }
    const { statusCode = 500 } = response;
    if (statusCode < 300) return body as T;
    const { error, kind } = body as { error?: string; kind?: string };
    throw new Refused(error ?? `the daemon answered ${statusCode}`, kind);
  }
}

function routeOf(title: string): string {
  return `/api/titles/${title.split('/').map(encodeURIComponent).join('/')}`;
}

function unreachable(path: string, error: unknown): string {
  switch (codeOf(error)) {
    case 'ENOENT':
    case 'ECONNREFUSED':
      return `no daemon is listening at ${path}; start one with rondo serve, or give its --config or --state`;
    case 'EACCES':
      return `you may not use ${path}; run this as the daemon's user, or as root`;
    default:
      return `cannot reach the daemon at ${path}: ${messageOf(error)}`;
  }
}
