import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RefusedChange } from '../../src/base/refused-change.js';
import { answerAdmin } from '../../src/http/admin-routes.js';
import { HttpError, replyError } from '../../src/http/replies.js';
import { allowUploads } from '../../src/http/request-body.js';
import { QueueFullError } from '../../src/jobs/job-queue.js';

const TOKEN = 'a-token-for-the-tests';
const CHANGES = [
  ['PUT', '/api/titles/a', 'bytes'],
  ['POST', '/api/titles', { path: 'a', source: '/a' }],
  ['DELETE', '/api/titles/a'],
  ['POST', '/api/scrub'],
  ['POST', '/api/disks', { path: '/d' }],
  ['POST', '/api/disks/drain', { path: '/d' }],
  ['GET', '/api/jobs'],
  ['GET', '/api/jobs/j1'],
];

async function serveFake(access = { trusted: true }) {
  let markEnded;
  const ended = new Promise((resolve) => (markEnded = resolve));
  const job = { id: 'j1', kind: 'add', key: 'a', state: 'running', progress: 0.5, attempts: 1, ended, payload: {} };
  const end = (fields) => markEnded(Object.assign(job, fields));
  const received = [];
  const admin = {
    addFile: vi.fn(async () => job),
    addUpload: vi.fn(async (_path, _size, body) => {
      for await (const chunk of body) received.push(chunk);
      return job;
    }),
    remove: vi.fn(async () => undefined),
    scrub: vi.fn(() => job),
    addDisk: vi.fn(async (path) => ({ path, state: 'online' })),
    drainDisk: vi.fn(async () => job),
    job: vi.fn((id) => (id === job.id ? job : undefined)),
    jobs: vi.fn(() => [job]),
  };
  const outcomes = [];
  const server = createServer((incoming, response) => {
    const [path, search] = incoming.url.split('?');
    const outcome = answerAdmin({ admin, ...access }, path, new URLSearchParams(search), incoming, response);
    outcomes.push(outcome);
    outcome.then(
      (isOwn) => isOwn || replyError(response, new HttpError(418, 'not its own')),
      (error) => replyError(response, error),
    );
  });
  allowUploads(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const begin = (method, path, headers) =>
    request({ host: '127.0.0.1', port: server.address().port, method, path, headers }).on('error', () => undefined);
  const ask = (method, path, body, headers) =>
    answerTo(begin(method, path, headers).end(body?.constructor === Object ? JSON.stringify(body) : body));
  return { admin, end, received, outcomes, begin, ask };
}

async function answerTo(sent) {
  const [response] = await once(sent, 'response');
  const text = (await response.toArray()).join('');
  return { status: response.statusCode, headers: response.headers, body: text && JSON.parse(text) };
}

test.for([
  ['no token is configured', undefined, 'Bearer undefined', 403, 'no token is configured'],
  ['none is sent', TOKEN, undefined, 401, 'Authorization'],
  ['it is wrong', TOKEN, `Bearer ${TOKEN}x`, 401, 'wrong'],
])('nothing reaches the admin when %s', async ([, token, authorization, status, words]) => {
  const { admin, ask } = await serveFake({ token, trusted: false });
  for (const [method, path, body] of CHANGES) {
    const answer = await ask(method, path, body, authorization && { authorization });
    expect(answer).toMatchObject({ status, body: { error: expect.stringContaining(words) } });
  }
  for (const method of Object.values(admin)) expect(method).not.toHaveBeenCalled();
});

test('the token opens every route but the one that names a file on the host', async () => {
  const { ask, end } = await serveFake({ token: TOKEN, trusted: false });
  end({ state: 'done' });
  const statuses = [];
  for (const [method, path, body] of CHANGES) {
    statuses.push((await ask(method, path, body, { authorization: `bearer ${TOKEN}` })).status);
  }
  expect(statuses).toEqual([201, 403, 204, 202, 200, 202, 200, 200]);
});

test('each route passes on what it was given', async () => {
  const { admin, ask } = await serveFake();
  const { status, headers, body } = await ask('POST', '/api/titles', { path: 'a/é', source: '/films/a' });
  expect([status, headers.location]).toEqual([202, '/api/jobs/j1']);
  const shown = { id: 'j1', kind: 'add', key: 'a', state: 'running', progress: 0.5, attempts: 1 };
  expect(body).toEqual({ ...shown, error: null, result: null });
  await ask('DELETE', '/api/titles/a/%C3%A9%3F');
  await ask('POST', '/api/scrub');
  await ask('POST', '/api/scrub', { path: 'a' });
  await ask('POST', '/api/disks/drain', { path: '/d' });
  expect((await ask('POST', '/api/disks', { path: '/d' })).body).toEqual({ path: '/d', state: 'online' });
  expect((await ask('GET', '/api/jobs?limit=5')).body).toEqual({ jobs: [body] });
  expect(admin.addFile).toHaveBeenCalledWith('a/é', '/films/a');
  expect(admin.remove).toHaveBeenCalledWith('a/é?');
  expect(admin.scrub.mock.calls).toEqual([[undefined], ['a']]);
  expect(admin.drainDisk).toHaveBeenCalledWith('/d');
  expect(admin.jobs).toHaveBeenCalledWith(5);
});

test.for([
  [418, 'GET', '/api/titles'],
  [418, 'PUT', '/media/a'],
  [405, 'GET', '/api/scrub'],
  [404, 'GET', '/api/jobs/other'],
  [400, 'GET', '/api/jobs/j1?wait=61'],
  [400, 'GET', '/api/jobs?limit=x'],
  [400, 'DELETE', '/api/titles/100%'],
  [400, 'POST', '/api/scrub', '{'],
  [400, 'POST', '/api/scrub', 'null'],
  [400, 'POST', '/api/scrub', { title: 'a' }],
  [400, 'POST', '/api/disks', { path: 'relative' }],
  [400, 'POST', '/api/titles', { path: 7, source: '/a' }],
  [413, 'POST', '/api/scrub', ' '.repeat(200_000)],
  [411, 'PUT', '/api/titles/a', 'bytes', { 'transfer-encoding': 'chunked' }],
  [400, 'PUT', '/api/titles/a', 'bytes', { 'content-range': 'bytes 5-9/10' }],
])('%i answers %s %s', async ([status, ...call]) => {
  expect((await (await serveFake()).ask(...call)).status).toBe(status);
});

test('each kind of refusal has its status', async () => {
  const { admin, ask } = await serveFake();
  const statuses = { invalid: 400, unknown: 404, conflict: 409, unreadable: 422, 'no-space': 507 };
  for (const [kind, status] of Object.entries(statuses)) {
    admin.remove.mockRejectedValueOnce(new RefusedChange(kind, 'why'));
    expect(await ask('DELETE', '/api/titles/a')).toMatchObject({ status, body: { error: 'why', kind } });
  }
  admin.drainDisk.mockRejectedValueOnce(new QueueFullError('full'));
  expect((await ask('POST', '/api/disks/drain', { path: '/d' })).status).toBe(503);
});

test.for([
  ['done', 201],
  ['failed', 500],
  ['failed', 409, 'conflict'],
  ['failed', 507, 'no-space'],
  ['waiting', 503],
])('an upload whose job ends as %s is answered with %i', async ([state, status, refusal]) => {
  const { admin, ask, end, received } = await serveFake();
  const bytes = Buffer.alloc(1 << 20, 'rondo');
  const answer = ask('PUT', '/api/titles/a%20b', bytes);
  await vi.waitFor(() => expect(admin.addUpload).toHaveResolved(), 10_000);
  end({ state, refusal });
  expect((await answer).status).toBe(status);
  expect(admin.addUpload.mock.calls[0].slice(0, 2)).toEqual(['a b', bytes.length]);
  expect(Buffer.concat(received).equals(bytes)).toBe(true);
});

test('a body is invited only if the upload is wanted', async () => {
  const { admin, begin, end } = await serveFake();
  end({ state: 'done' });
  admin.addUpload.mockRejectedValueOnce(new RefusedChange('no-space', 'full'));
  const offer = async () => {
    const sent = begin('PUT', '/api/titles/a', { expect: '100-continue', 'content-length': 5 });
    sent.on('continue', () => sent.end('bytes'));
    return [(await answerTo(sent)).status, sent.writableEnded];
  };
  expect([await offer(), await offer()]).toEqual([
    [507, false],
    [201, true],
  ]);
});

test('a refusal in the middle of an upload reaches the client', async () => {
  const { admin, ask } = await serveFake();
  admin.addUpload.mockImplementation(async (_path, _size, body) => {
    for await (const chunk of body) if (chunk.length > 0) throw new RefusedChange('no-space', 'full');
  });
  expect((await ask('PUT', '/api/titles/a', Buffer.alloc(16 << 20))).status).toBe(507);
});

test('an upload that is cut short fails its reader, and is no error of the server', async () => {
  const { admin, begin, received, outcomes } = await serveFake();
  const sent = begin('PUT', '/api/titles/a', { 'content-length': 100 });
  sent.write('part');
  await vi.waitFor(() => expect(received).toHaveLength(1), 10_000);
  sent.destroy();
  await expect(admin.addUpload.mock.results[0].value).rejects.toThrow('before its end');
  expect(await outcomes[0]).toBe(true);
  await vi.waitFor(() => expect(admin.addUpload.mock.calls[0][3].aborted).toBe(true), 10_000);
});

test('a wait ends with its time or with the job', async () => {
  const { admin, ask, end } = await serveFake();
  expect((await ask('GET', '/api/jobs/j1?wait=0.01')).body.state).toBe('running');
  const answer = ask('GET', '/api/jobs/j1?wait=60');
  await vi.waitFor(() => expect(admin.job).toHaveBeenCalledTimes(2), 10_000);
  end({ state: 'done', result: { damaged: 0 } });
  expect((await answer).body).toMatchObject({ state: 'done', result: { damaged: 0 } });
  expect((await ask('GET', '/api/jobs/j1?wait=60')).body.state).toBe('done');
});
