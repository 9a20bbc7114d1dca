import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';

/** Ends a request with this status. The client is shown the message. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: OutgoingHttpHeaders = {},
    readonly details: Readonly<Record<string, unknown>> = {},
  ) {
    super(message);
  }
}

/** The connection closes, so that the client's next try can reach the next process. */
export function stoppingError(): HttpError {
  return new HttpError(503, 'the server is stopping, and takes no new viewer', {
    'Retry-After': 2,
    Connection: 'close',
  });
}

export function reply(
  response: ServerResponse,
  status: number,
  contentType: string,
  body: string,
  headers: OutgoingHttpHeaders = {},
): void {
  response.writeHead(status, {
    'Content-Type': `${contentType}; charset=utf-8`,
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': 'no-store',
    ...headers,
  });
  response.end(body);
}

export function replyJson(response: ServerResponse, value: unknown, status = 200, headers?: OutgoingHttpHeaders): void {
  reply(response, status, 'application/json', `${JSON.stringify(value)}\n`, headers);
}

export function replyError(response: ServerResponse, { status, message, headers, details }: HttpError): void {
  replyJson(response, { error: message, ...details }, status, headers);
}
