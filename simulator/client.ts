// The calls that the demo and the benchmarks make to a running service.

/** The fields of a cluster that the simulator reads. */
export interface FeedCluster {
  cluster_id: string;
  record_count: number;
  status: string;
  top_lanes_failed: string[];
  forge_version_counts: Record<string, number>;
}

/** A different /64 of IPv6's documentation range for each of 65,536 senders. */
export function documentationAddress(sender: number): string {
  return `2001:db8:${(sender % 65_536).toString(16)}::1`;
}

export class Client {
  readonly url: string;
  readonly #admin: Record<string, string>;

  constructor(url: string, adminToken: string) {
    this.url = url;
    this.#admin = { authorization: `Bearer ${adminToken}` };
  }

  async #call<T>(method: string, path: string, headers: Record<string, string> = {}, body?: unknown): Promise<T> {
    const reply = await fetch(new URL(path, this.url), {
      method,
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    if (!reply.ok) throw new Error(`${method} ${path} answered ${reply.status}: ${await reply.text()}`);
    return (await reply.json()) as T;
  }

  get<T>(path: string): Promise<T> {
    return this.#call("GET", path);
  }

  /** Posts as `sender`. Only a local runtime keeps the address header: Cloudflare overwrites it. */
  async post(path: string, body: unknown, sender = 0): Promise<void> {
    const headers = { "cf-connecting-ip": documentationAddress(sender) };
    const reply = await this.#call<{ rejected: number; errors: unknown[] }>("POST", path, headers, body);
    if (reply.rejected > 0) throw new Error(`${path} rejected a simulated record: ${JSON.stringify(reply.errors[0])}`);
  }

  /** Returns once the backlog is gone. */
  async analyze(): Promise<void> {
    await this.#call("POST", "/v1/admin/analyze", this.#admin);
  }

  async triage(clusterId: string, change: Record<string, string>): Promise<void> {
    await this.#call("PATCH", `/v1/admin/clusters/${clusterId}`, this.#admin, change);
  }

  /** Every page of the public feed. */
  async feed(): Promise<FeedCluster[]> {
    const clusters: FeedCluster[] = [];
    for (let path: string | null = "/v1/feed?limit=1000"; path !== null;) {
      const page: { clusters: FeedCluster[]; next: string | null } = await this.get(path);
      clusters.push(...page.clusters);
      path = page.next;
    }
    return clusters;
  }
}

/** Runs `task` on every item, `width` at a time. */
export async function inParallel<T>(
  items: readonly T[],
  width: number,
  task: (item: T, index: number) => Promise<unknown>,
): Promise<void> {
  const queue = items.entries();
  const work = async (): Promise<void> => {
    for (const [index, item] of queue) await task(item, index);
  };
  await Promise.all(Array.from({ length: width }, work));
}
