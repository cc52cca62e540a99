import { PREFIX } from './location.ts';

const DEADLINE_MS = 120_000;

const KEY_ITEM = 'rootline-console-key';

/** The half of a session that, unlike its cookie, no other port of this host is given. */
function keepBrowserKey(): string {
  const fresh = crypto.randomUUID();
  try {
    const key = localStorage.getItem(KEY_ITEM) ?? fresh;
    localStorage.setItem(KEY_ITEM, key);
    return key;
  } catch {
    // Without storage, a session ends with its page.
    return fresh;
  }
}

const browserKey = keepBrowserKey();

export class ApiError extends Error {
  /** 0 if no answer came. */
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, detail: string) {
    super(detail);
    this.status = status;
    this.code = code;
  }
}

/** Fires `refused` whenever the server knows no session. */
export const sessionEvents = new EventTarget();

async function refusalOf(response: Response): Promise<ApiError> {
  // A proxy's error page is no problem document.
  const problem = (await response.json().catch(() => null)) as { code?: string; detail?: string } | null;
  const detail = problem?.detail ?? `the server answered with status ${response.status}`;
  return new ApiError(response.status, problem?.code ?? 'UNAVAILABLE', detail);
}

/** Fetches a path of this Rootline, such as `/log/events/checkpoint`, as the signed-in user. */
export async function request(
  path: string,
  { headers, signal, ...init }: Omit<RequestInit, 'headers'> & { headers?: Record<string, string> } = {},
): Promise<Response> {
  const deadline = AbortSignal.timeout(DEADLINE_MS);
  const response = await fetch(`${PREFIX}${path}`, {
    ...init,
    // Without this header, which no other site can send, the server ignores the cookie.
    headers: { ...headers, 'x-rootline-console': browserKey },
    signal: signal ? AbortSignal.any([signal, deadline]) : deadline,
    redirect: 'error',
  }).catch(() => {
    throw new ApiError(0, 'UNAVAILABLE', 'Rootline does not answer');
  });
  if (response.ok) return response;
  if (response.status === 401) sessionEvents.dispatchEvent(new Event('refused'));
  throw await refusalOf(response);
}

export async function post(path: string, body: object, headers?: Record<string, string>): Promise<unknown> {
  const response = await request(`/api/v1${path}`, {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
  return response.json();
}
