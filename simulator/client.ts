// The calls that the demo and the benchmarks make to a running service.

/** The fields of a cluster that the simulator reads. */
export interface FeedCluster {
  cluster_id: string;
  title: string;
  record_count: number;
  status: string;
  top_lanes_failed: string[];
  forge_version_counts: Record<string, number>;
}

/** A different /48 of IPv6's documentation range, and so a different network, for each of 65,536 senders. */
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
      body: typeof body === "string" ? body : JSON.stringify(body),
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

  admin<T>(method: string, path: string, body?: unknown): Promise<T> {
    return this.#call(method, `/v1/admin/${path}`, this.#admin, body);
  }

  /** Returns once the backlog is gone. */
  async analyze(): Promise<void> {
    await this.admin("POST", "analyze");
  }

  async triage(clusterId: string, change: object): Promise<void> {
    await this.admin("PATCH", `clusters/${clusterId}`, change);
  }

  /** Every page of the public feed. */
  feed(product?: string): Promise<FeedCluster[]> {
    return this.#pages("/v1/feed", product, {});
  }

  /** The same without the publication rule, as a maintainer sees it. */
  allClusters(product?: string): Promise<FeedCluster[]> {
    return this.#pages("/v1/admin/clusters", product, this.#admin);
  }

  async #pages(route: string, product: string | undefined, headers: Record<string, string>): Promise<FeedCluster[]> {
    const clusters: FeedCluster[] = [];
    for (let path: string | null = `${route}?limit=1000${product ? `&product=${product}` : ""}`; path !== null;) {
      const page: { clusters: FeedCluster[]; next: string | null } = await this.#call("GET", path, headers);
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
