const TIMEOUT_MS = 10_000;

export class AnswerError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** One of the daemon's paths, under wherever the page is. Credentials in the page's own URL would make fetch refuse. */
export function urlOf(path: string): string {
  return new URL(`.${path}`, location.origin + location.pathname).href;
}

export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const response = await fetch(urlOf(path), { signal: AbortSignal.timeout(TIMEOUT_MS), ...init });
  if (response.ok || response.type === 'opaqueredirect') return response;
  const { error } = (await response.json().catch(() => ({}))) as { error?: string };
  throw new AnswerError(response.status, error ?? `the answer was ${response.status}`);
}

export async function getJson<Body>(path: string, init?: RequestInit): Promise<Body> {
  return (await (await request(path, init)).json()) as Body;
}

export function faultOf(error: unknown): string {
  return error instanceof AnswerError ? error.message : 'Rondo does not answer';
}
