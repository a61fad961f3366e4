// One call to the service that served this page.

const TIMEOUT_MS = 30_000;

export class ApiError extends Error {
  /** 0 when nothing answered. */
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

export function hasStatus(error: unknown, status: number): error is ApiError {
  return error instanceof ApiError && error.status === status;
}

export async function request<T>(path: string, init: RequestInit = {}): Promise<T> {
  // `no-cache` revalidates by ETag, so that the browser's copy does not hide a verdict that was just saved.
  const reply = await fetch(path, { ...init, cache: "no-cache", signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new ApiError(0, "unreachable", "the service did not answer");
  });
  const body = await reply.json().catch(() => null);
  if (reply.ok && body) return body;
  const message = body?.error?.message ?? `the reply (status ${reply.status}) was not the expected JSON`;
  throw new ApiError(reply.status, body?.error?.code ?? "bad_reply", message);
}
