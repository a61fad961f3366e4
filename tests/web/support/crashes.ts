// Crashes as Sentry's Python SDK sends them, for tests that change what the service holds.
import { randomUUID } from "node:crypto";
import { inParallel } from "../../../simulator/client.ts";
import { envelope } from "../../../simulator/crashes.ts";
import type { Cluster, Feed } from "../../../web/src/api/documents.ts";
import type { Site } from "./site.ts";

/** These senders fall in enough different groups to pass the default threshold. */
export const ENOUGH_SOURCES = 7;
const MOST_EVENTS = 1000;

export interface Project {
  name: string;
  id: number;
  title: string;
  modules: string[];
  repository?: string;
  source_url?: string;
}

export const crashProject = (name: string, id: number, rest: Partial<Project> = {}): Project => ({
  name,
  id,
  title: `Project ${name}`,
  modules: ["mycli"],
  ...rest,
});

export interface Crash {
  /** The innermost function, which names the bug. */
  name: string;
  version?: string;
  type?: string;
  module?: string;
  caller?: string;
  line?: number;
}

function event(crash: Crash, sender: number): object {
  const { name, version = "1.0.0", type = "KeyError", module = "mycli.core", caller = "run", line = 10 } = crash;
  const filename = `${module.replaceAll(".", "/")}.py`;
  const place = { module, filename, abs_path: `/usr/lib/python3/site-packages/${filename}` };
  const frames = [
    { ...place, function: caller, lineno: 1, context_line: `${name}()` },
    { ...place, function: name, lineno: line, context_line: `return table[${name}]` },
  ];
  return {
    event_id: randomUUID().replaceAll("-", ""),
    platform: "python",
    release: `mycli@${version}`,
    user: { id: `install-${sender}` },
    contexts: { runtime: { name: "CPython", version: "3.13.1" }, os: { name: "Linux" } },
    exception: { values: [{ type, value: "'a private message'", stacktrace: { frames } }] },
  };
}

/** Each source sends each crash once. */
export async function crash(site: Site, { id }: Project, crashes: Crash[], sources = ENOUGH_SOURCES): Promise<void> {
  await inParallel([...Array(sources).keys()], 2, async (sender) => {
    for (let start = 0; start < crashes.length; start += MOST_EVENTS) {
      const events = crashes.slice(start, start + MOST_EVENTS).map((it) => event(it, sender));
      await site.api.post(`/api/${id}/envelope/`, envelope(events), sender);
    }
  });
  await site.api.analyze();
}

export const adminFeed = (site: Site, product: string, query = ""): Promise<Feed> =>
  site.api.admin("GET", `clusters?product=${product}&${query}`);

export const totalOf = async (site: Site, product: string, query = ""): Promise<number> =>
  (await adminFeed(site, product, `limit=1&${query}`)).total;

export async function clusterNamed(site: Site, { name: product }: Project, name: string): Promise<Cluster> {
  const { clusters } = await adminFeed(site, product, `q=${name}`);
  if (clusters.length !== 1) throw new Error(`${clusters.length} clusters are named ${name}`);
  return clusters[0]!;
}
