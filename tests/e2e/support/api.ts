// A running service, as its clients, its readers and its maintainer call it.
import assert from "node:assert/strict";
import type { Cluster, Feed, Problem, Stats, Verdict } from "./documents.ts";
import { send, type Reply, type Sending } from "./http.ts";

export const ADMIN_TOKEN = "token-for-the-tests";

export class Api {
  readonly url: string;

  constructor(url: string) {
    this.url = url;
  }

  send<T>(path: string, sending?: Sending): Promise<Reply<T>> {
    return send(new URL(path, this.url), sending);
  }

  /** The document at `path`, which must exist. */
  async get<T>(path: string): Promise<T> {
    return assertOk(await this.send<T>(path)).json;
  }

  post(body: unknown, sending: Sending = {}, path = "/v1/records"): Promise<Reply<Verdict>> {
    return this.send(path, { method: "POST", body, ...sending });
  }

  dryRun(body: unknown, sending?: Sending): Promise<Reply<Verdict>> {
    return this.post(body, sending, "/v1/records?dry_run=1");
  }

  /** Posts records that must all be accepted. */
  async store(body: unknown, sending?: Sending, path?: string): Promise<void> {
    assert.deepEqual(assertOk(await this.post(body, sending, path)).json.errors, []);
  }

  admin<T>(method: string, path: string, body?: unknown): Promise<Reply<T>> {
    return this.send(`/v1/admin/${path}`, { method, body, headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
  }

  async analyze(): Promise<void> {
    assertOk(await this.admin("POST", "analyze"));
  }

  async storeAndAnalyze(body: unknown, sending?: Sending): Promise<void> {
    await this.store(body, sending);
    await this.analyze();
  }

  async triage(id: string, change: object): Promise<void> {
    assertOk(await this.admin("PATCH", `clusters/${id}`, change));
  }

  /** Runs the scheduled handler, which never fires by itself locally. */
  async fireCron(): Promise<void> {
    assertOk(await this.send("/cdn-cgi/local/scheduled"));
  }

  stats(product = "forge"): Promise<Stats> {
    return this.get(`/v1/stats?product=${product}`);
  }

  async clusters(product = "forge"): Promise<Cluster[]> {
    return (await this.get<Feed>(`/v1/feed?limit=1000&product=${product}`)).clusters;
  }

  /** The published cluster that fails in `lane`. */
  async clusterIn(lane: string): Promise<Cluster> {
    const found = (await this.clusters()).filter((cluster) => cluster.top_lanes_failed.includes(lane));
    assert.equal(found.length, 1, `clusters that fail in ${lane}`);
    return found[0]!;
  }
}

/** Sends from `address`. Only a local runtime keeps this header: Cloudflare overwrites it. */
export function from(address: string): Sending {
  return { headers: { "cf-connecting-ip": address } };
}

export function assertOk<T>(reply: Reply<T>): Reply<T> {
  assert.equal(reply.status, 200, `answered ${reply.status}: ${reply.text.slice(0, 500)}`);
  return reply;
}

/** Every error reply, on every route, has a code and a message. */
export function assertError(reply: Reply, status: number, message = /./): void {
  assert.equal(reply.status, status, `answered ${reply.status}, not ${status}: ${reply.text.slice(0, 500)}`);
  const { error } = reply.json as Problem;
  assert.match(error.code, /^[a-z_]+$/);
  assert.match(error.message, message);
}

/** Compares the named fields only, since documents may gain others. */
export function assertFields<T extends object>(actual: T | null | undefined, expected: Partial<T>): void {
  const names = Object.keys(expected) as (keyof T)[];
  assert.deepEqual(Object.fromEntries(names.map((name) => [name, actual?.[name]])), expected);
}
