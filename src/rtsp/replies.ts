const REASONS = {
  200: 'OK',
  302: 'Moved Temporarily',
  400: 'Bad Request',
  403: 'Forbidden',
  404: 'Not Found',
  408: 'Request Time-out',
  413: 'Request Entity Too Large',
  415: 'Unsupported Media Type',
  451: 'Parameter Not Understood',
  453: 'Not Enough Bandwidth',
  454: 'Session Not Found',
  455: 'Method Not Valid in This State',
  457: 'Invalid Range',
  459: 'Aggregate Operation Not Allowed',
  461: 'Unsupported Transport',
  500: 'Internal Server Error',
  501: 'Not Implemented',
  502: 'Bad Gateway',
  503: 'Service Unavailable',
  504: 'Gateway Time-out',
  505: 'RTSP Version Not Supported',
  551: 'Option Not Supported',
} as const;

export type Status = keyof typeof REASONS;
export type Headers = Record<string, string | number>;

export interface Reply {
  readonly status?: Status;
  /** Follows the reason in the status line, which is all that most players show. */
  readonly note?: string | undefined;
  readonly headers?: Headers;
  readonly body?: string;
  /** Called once it has been written, so that no packet overtakes it. */
  readonly onWritten?: () => void;
}

/** A foreseen answer other than 200. */
export class RtspError extends Error {
  constructor(
    readonly status: Status,
    message: string,
    private readonly headers: Headers = {},
    private readonly note?: string,
  ) {
    super(message);
  }

  get reply(): Reply {
    const { status, note, headers, message } = this;
    return { status, note, headers: { ...headers, 'Content-Type': 'text/plain; charset=utf-8' }, body: `${message}\n` };
  }
}

export function isStatus(status: number): status is Status {
  return status in REASONS;
}

export function formatReply({ status = 200, note, headers, body = '' }: Reply, sequence: string | undefined): string {
  const all = {
    ...(sequence !== undefined && { CSeq: sequence }),
    Server: 'Rondo',
    Date: new Date().toUTCString(),
    ...headers,
    ...(body && { 'Content-Length': Buffer.byteLength(body) }),
  };
  const lines = [
    `RTSP/1.0 ${status} ${REASONS[status]}${note ? ` (${note})` : ''}`,
    ...Object.entries(all).map(([name, value]) => `${name}: ${value}`),
  ];
  return `${lines.map((line) => line.replace(/[^ -~]/g, '?')).join('\r\n')}\r\n\r\n${body}`;
}
