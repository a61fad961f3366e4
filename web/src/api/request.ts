// One call to the service that served this page.
import type { Cluster, Feed } from "./documents.ts";

const TIMEOUT_MS = 30_000;
const LARGEST_PAGE = 1000;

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

/** Every page of a feed. A cluster whose rank slips between two pages is kept once. */
export async function everyCluster(getPage: (paging: Record<string, string>) => Promise<Feed>): Promise<Cluster[]> {
  const clusters = new Map<string, Cluster>();
  for (let offset = 0; ;) {
    const page = await getPage({ limit: String(LARGEST_PAGE), offset: String(offset) });
    for (const cluster of page.clusters) clusters.set(cluster.cluster_id, cluster);
    if (page.next === null || page.clusters.length === 0) return [...clusters.values()];
    offset += page.clusters.length;
  }
}
