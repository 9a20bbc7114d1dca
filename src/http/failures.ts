import { codeOf } from '../base/errors.js';
import { UpstreamError } from '../cache/origin/upstream.js';
import { ChecksumError } from '../disk/checksums.js';
import { BusyError, DiskHungError } from '../scheduler/disk-access.js';
import { HttpError } from './replies.js';

/** What a client is told of an error, if it is one that is foreseen. */
export function knownError(error: unknown): HttpError | undefined {
  if (error instanceof HttpError) return error;
  if (error instanceof BusyError) {
    return new HttpError(503, 'too many requests wait for the disk', { 'Retry-After': 1 }, { resource: 'disk' });
  }
  if (error instanceof DiskHungError) {
    return new HttpError(
      503,
      'the disk that holds this title does not answer',
      { 'Retry-After': 30 },
      { resource: 'disk' },
    );
  }
  if (error instanceof UpstreamError) {
    const retry = { 'Retry-After': Math.max(1, Math.ceil(error.retryAfterMs / 1000)) };
    if (error.kind === 'busy') return new HttpError(503, 'the origin is busy', retry, { resource: 'origin' });
    // The message may name the origin, which is no business of a viewer's.
    return error.kind === 'stalled'
      ? new HttpError(504, 'the origin does not answer in time')
      : new HttpError(502, 'the origin has failed; `rondo status` says how');
  }
  if (error instanceof ChecksumError) return new HttpError(500, 'this part of the title has no good copy');
  return codeOf(error) === 'EACCES' ? new HttpError(403, 'the server may not read this file') : undefined;
}
