import { once } from 'node:events';
import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { sleep } from '../base/clock.js';
import type { OriginName } from '../cache/titles/directory.js';
import { describeAnswer } from '../cache/origin/description.js';
import { VIEWER_COOKIE } from '../cache/origin/freshness.js';
import { statusError } from '../cache/fetching/origin-range.js';
import type { Answer, Upstream } from '../cache/origin/upstream.js';
import { fileTypeOf } from '../media/file-types.js';
import type { Refusals } from './refusals.js';
import type { Sending } from './send-body.js';
import type { Resource } from '../admission/admission.js';

const ASKED = ['range', 'if-range', 'if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since', 'via'];
const ANSWERED = [
  ...['content-type', 'content-length', 'content-range', 'content-encoding', 'content-disposition', 'accept-ranges'],
  ...['etag', 'last-modified', 'cache-control', 'expires', 'age', 'vary', 'www-authenticate', 'set-cookie'],
];
/** A shorter body is a probe, an index or one piece of a presentation. */
const PLAYED_BYTES_MIN = 4 << 20;

export interface Passing {
  readonly upstream: Upstream;
  readonly sending: Sending;
  readonly refusals: Refusals;
  /** Books a stream of unknown rate on the links, and returns what releases it. */
  readonly admit: () => (() => void) | Resource;
}

/**
 * Relays the origin's answer to one viewer, who alone may see it. If it came without a length, and whole, this resolves
 * with the length that it turned out to have.
 */
export async function passThrough(
  { upstream, sending, refusals, admit }: Passing,
  { target, path }: OriginName,
  forwardsAuthorization: boolean,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<{ validator: string; sizeBytes: number } | undefined> {
  const leaving = new AbortController();
  const { signal } = leaving;
  if (response.destroyed) return undefined;
  response.once('close', () => leaving.abort());
  const headers = headersOf(request, forwardsAuthorization);
  let answer: Answer | undefined;
  let release: (() => void) | undefined;
  try {
    answer = await upstream.ask({ key: target, method: request.method === 'HEAD' ? 'HEAD' : 'GET', headers, signal });
    if (answer.status >= 500) throw statusError(answer.status);
    const isShort = Number(answer.headers['content-length']) < PLAYED_BYTES_MIN;
    if (request.method === 'GET' && answer.status < 300 && !isShort && fileTypeOf(path).role === 'title') {
      const admitted = admit();
      if (typeof admitted === 'string') throw refusals.refuse(admitted, path, request.socket.remoteAddress ?? '');
      release = admitted;
    }
    const passed: OutgoingHttpHeaders = { 'cache-control': 'private', 'content-security-policy': 'sandbox' };
    for (const name of ANSWERED) if (answer.headers[name] !== undefined) passed[name] = answer.headers[name];
    response.writeHead(answer.status, passed);
    const sizeBytes = await pour(answer, response, sending, release !== undefined, signal);
    response.end();
    if (answer.status !== 200 || request.method !== 'GET' || headers.authorization || headers.cookie) return undefined;
    const { validator, isFramed, sizeBytes: stated } = describeAnswer(answer, Date.now());
    return validator !== undefined && isFramed && stated === undefined ? { validator, sizeBytes } : undefined;
  } catch (error) {
    if (signal.aborted) return undefined;
    throw error;
  } finally {
    answer?.discard();
    release?.();
  }
}

export function originCookiesOf({ cookie = '' }: IncomingHttpHeaders): string[] {
  return cookie.split(/;\s*/).filter((each) => each && !each.startsWith(`${VIEWER_COOKIE}=`));
}

function headersOf({ headers }: IncomingMessage, forwardsAuthorization: boolean): Record<string, string> {
  const asked: Record<string, string> = {};
  for (const name of [...ASKED, ...(forwardsAuthorization ? ['authorization'] : [])]) {
    if (headers[name] !== undefined) asked[name] = String(headers[name]);
  }
  const cookies = originCookiesOf(headers);
  if (cookies.length > 0) asked.cookie = cookies.join('; ');
  return asked;
}

async function pour(
  answer: Answer,
  response: ServerResponse,
  sending: Sending,
  isBooked: boolean,
  signal: AbortSignal,
) {
  const { clock, pacer, silenceMs, fallbackBytesPerSecond } = sending;
  let bytes = 0;
  for await (const chunk of answer.body) {
    bytes += chunk.length;
    const playMs = (1000 * chunk.length) / fallbackBytesPerSecond;
    const delayMs = pacer?.delayMs(chunk.length, clock.now(), isBooked ? { viewer: answer, playMs } : undefined) ?? 0;
    if (delayMs > 0) await sleep(clock, delayMs);
    if (response.write(chunk)) continue;
    const silence = clock.after(silenceMs, () => response.destroy());
    await once(response, 'drain', { signal }).finally(() => silence.cancel());
  }
  return bytes;
}
