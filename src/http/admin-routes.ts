import type { IncomingMessage, ServerResponse } from 'node:http';
import { isAbsolute } from 'node:path';
import { RefusedChange, type RefusalKind } from '../base/refused-change.js';
import { QueueFullError, type Job } from '../jobs/job-queue.js';
import { checkAccess, type AdminAccess } from './admin-access.js';
import type { Admin } from './admin.js';
import type { CacheAdmin } from './cache-admin.js';
import { jobJsonOf } from './job-json.js';
import { endOf } from './job-wait.js';
import { HttpError, replyJson } from './replies.js';
import { bodyOf, jsonBodyOf } from './request-body.js';

const WAIT_SECONDS_MAX = 60;
const LISTED = { usually: 100, most: 1000 };

const STATUS_OF_REFUSAL: Record<RefusalKind, number> = {
  invalid: 400,
  unknown: 404,
  conflict: 409,
  unreadable: 422,
  'no-space': 507,
};

export interface AdminOptions extends AdminAccess {
  readonly admin: Admin;
  readonly cache: CacheAdmin | undefined;
}

interface Call extends AdminOptions {
  /** What follows the fixed part of the route, decoded. */
  readonly name: string;
  readonly query: URLSearchParams;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

type Methods = Partial<Record<string, (call: Call) => Promise<void> | void>>;

/** A route that ends in a slash takes a name. */
const ROUTES: readonly (readonly [string, Methods])[] = [
  ['/api/titles', { POST: addFile }],
  ['/api/titles/', { PUT: upload, DELETE: remove }],
  ['/api/scrub', { POST: scrub }],
  ['/api/disks', { POST: addDisk }],
  ['/api/disks/drain', { POST: drainDisk }],
  ['/api/cache', { GET: listCached, HEAD: listCached }],
  ['/api/cache/load', { POST: load }],
  ['/api/cache/purge', { POST: purge }],
  ['/api/jobs', { GET: listJobs, HEAD: listJobs }],
  ['/api/jobs/', { GET: showJob, HEAD: showJob }],
];

/** Resolves with false if the route is another's. Throws HttpError, or whatever unforeseen error the Admin does. */
export async function answerAdmin(
  options: AdminOptions,
  path: string,
  query: URLSearchParams,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  const found = ROUTES.find(([route]) => (route.endsWith('/') ? path.startsWith(route) : path === route));
  if (!found) return false;
  const [route, methods] = found;
  const answer = methods[request.method ?? ''];
  if (!answer) {
    // The list of titles is served with the other pages.
    if (route === '/api/titles') return false;
    const allowed = Object.keys(methods).join(', ');
    throw new HttpError(405, `this route takes only ${allowed}`, { Allow: allowed });
  }
  checkAccess(options, request);
  try {
    await answer({ ...options, name: decodeName(path.slice(route.length)), query, request, response });
  } catch (error) {
    const isCutShort = request.destroyed && !request.complete;
    if (!isCutShort) throw httpErrorOf(error);
  }
  return true;
}

async function addFile(call: Call): Promise<void> {
  if (!call.trusted) {
    throw new HttpError(403, 'only the admin socket may name a file on the host; upload it with PUT /api/titles/PATH');
  }
  const body = await fieldsOf(call, 'path', 'source');
  replyQueued(call, await call.admin.addFile(textOf(body, 'path'), hostPathOf(body, 'source')));
}

async function upload({ admin, name, request, response }: Call): Promise<void> {
  const sizeBytes = Number(request.headers['content-length']);
  if (!Number.isSafeInteger(sizeBytes)) throw new HttpError(411, 'an upload needs a Content-Length');
  if (request.headers['content-range'] !== undefined) {
    throw new HttpError(400, 'an upload must be whole; send it without Content-Range');
  }
  const controller = new AbortController();
  response.once('close', () => {
    if (!request.complete) controller.abort(new Error('the upload was cut short'));
  });
  const job = await admin.addUpload(name, sizeBytes, bodyOf(request, response), controller.signal);
  await job.ended;
  const json = jobJsonOf(job);
  if (job.state === 'failed') {
    const { refusal: kind, error = 'the job has failed' } = job;
    throw new HttpError(kind ? STATUS_OF_REFUSAL[kind] : 500, error, {}, { kind, job: json });
  }
  if (job.state !== 'done') throw new HttpError(503, 'the daemon is stopping; send it again later', {}, { job: json });
  replyJson(response, json, 201, { Location: `/media/${name.split('/').map(encodeURIComponent).join('/')}` });
}

async function remove({ admin, name, response }: Call): Promise<void> {
  await admin.remove(name);
  response.writeHead(204).end();
}

async function scrub(call: Call): Promise<void> {
  const body = await fieldsOf(call, 'path');
  replyQueued(call, call.admin.scrub('path' in body ? textOf(body, 'path') : undefined));
}

async function addDisk(call: Call): Promise<void> {
  replyJson(call.response, await call.admin.addDisk(hostPathOf(await fieldsOf(call, 'path'), 'path')));
}

async function drainDisk(call: Call): Promise<void> {
  replyQueued(call, await call.admin.drainDisk(hostPathOf(await fieldsOf(call, 'path'), 'path')));
}

function listCached(call: Call): void {
  const limit = limitOf(call.query);
  const found = cacheOf(call).list({ after: call.query.get('after') ?? undefined, limit: limit + 1 });
  replyJson(call.response, {
    titles: found.slice(0, limit),
    next: found.length > limit ? found[limit - 1]!.key : null,
  });
}

async function load(call: Call): Promise<void> {
  const body = await fieldsOf(call, 'path', 'bytes', 'hosts', 'window');
  const { bytes = Infinity, hosts, window } = body;
  if (hosts !== undefined && !(typeof hosts === 'number' && Number.isInteger(hosts) && hosts >= 1)) {
    throw new RefusedChange('invalid', 'hosts must be a whole number above 0');
  }
  if (window !== undefined && typeof window !== 'string') throw new RefusedChange('invalid', 'window must be a string');
  if (typeof bytes !== 'number' || !(bytes >= 1)) throw new RefusedChange('invalid', 'bytes must be a number above 0');
  replyQueued(
    call,
    cacheOf(call).load(textOf(body, 'path'), { bytes: bytes < Infinity ? Math.ceil(bytes) : undefined, hosts, window }),
  );
}

async function purge(call: Call): Promise<void> {
  const body = await fieldsOf(call, 'path', 'prefix');
  const isPrefix = 'prefix' in body;
  if (isPrefix === 'path' in body) throw new RefusedChange('invalid', 'give either path or prefix');
  replyJson(call.response, await cacheOf(call).purge(textOf(body, isPrefix ? 'prefix' : 'path'), isPrefix));
}

function cacheOf({ cache }: Call): CacheAdmin {
  if (cache) return cache;
  throw new RefusedChange('conflict', 'there is no cache; set origin.url in the configuration');
}

function listJobs({ admin, query, response }: Call): void {
  replyJson(response, { jobs: admin.jobs(limitOf(query)).map(jobJsonOf) });
}

function limitOf(query: URLSearchParams): number {
  const limit = Number(query.get('limit') ?? LISTED.usually);
  if (Number.isInteger(limit) && limit >= 1 && limit <= LISTED.most) return limit;
  throw new HttpError(400, `limit must be a whole number from 1 to ${LISTED.most}`);
}

async function showJob({ admin, name, query, response }: Call): Promise<void> {
  const waitSeconds = Number(query.get('wait') ?? 0);
  if (!(waitSeconds >= 0 && waitSeconds <= WAIT_SECONDS_MAX)) {
    throw new HttpError(400, `wait must be a number of seconds from 0 to ${WAIT_SECONDS_MAX}`);
  }
  const job = admin.job(name);
  if (!job) throw new RefusedChange('unknown', 'there is no such job; it ended long ago, or the daemon has restarted');
  if (waitSeconds > 0) await endOf(job, 1000 * waitSeconds);
  replyJson(response, jobJsonOf(job));
}

function replyQueued({ response }: Call, job: Job): void {
  replyJson(response, jobJsonOf(job), 202, { Location: `/api/jobs/${job.id}` });
}

/** A misspelt field is refused: a scrub without its `path` would read the whole array. */
async function fieldsOf({ request, response }: Call, ...fields: string[]): Promise<Record<string, unknown>> {
  const body = await jsonBodyOf(request, response);
  if (Object.keys(body).every((key) => fields.includes(key))) return body;
  throw new RefusedChange('invalid', `the body may have only ${new Intl.ListFormat('en-GB').format(fields)}`);
}

function textOf(body: Record<string, unknown>, field: string): string {
  const value = body[field];
  if (typeof value === 'string' && value !== '' && !value.includes('\0')) return value;
  throw new RefusedChange('invalid', `${field} must be a path, in a string`);
}

function hostPathOf(body: Record<string, unknown>, field: string): string {
  const path = textOf(body, field);
  if (isAbsolute(path)) return path;
  throw new RefusedChange('invalid', `${field} must be an absolute path`);
}

function decodeName(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new RefusedChange('invalid', 'the path is not percent-encoded UTF-8; write % as %25');
  }
}

function httpErrorOf(error: unknown): unknown {
  if (error instanceof QueueFullError) return new HttpError(503, error.message, { 'Retry-After': 60 });
  if (!(error instanceof RefusedChange)) return error;
  return new HttpError(STATUS_OF_REFUSAL[error.kind], error.message, {}, { kind: error.kind });
}
