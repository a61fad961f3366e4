// Small clusters, for tests that change what the service holds.
import assert from "node:assert/strict";
import { createHash, randomUUID } from "node:crypto";
import { inParallel } from "../../../simulator/client.ts";
import type { Feed } from "../../../web/src/api/documents.ts";
import { ADMIN_TOKEN, type Site } from "./site.ts";

/** Enough to pass the default threshold, though some sources fall in the same group. */
export const MANY_SOURCES = 16;

/** Reports one failure from each source. All is named after `name`, so that no two causes cluster together. */
export async function report(site: Site, name: string, sources: number, fields: object = {}): Promise<string> {
  const records = Array.from({ length: sources }, (_, source) => ({
    record_id: randomUUID(),
    timestamp: Date.now(),
    forge_version: "0.4.0",
    deployment_id: createHash("sha256").update(String(source)).digest("hex"),
    content_type: name,
    content_length_bucket: "small",
    failure_class: name,
    lanes_executed: [name],
    lanes_failed: [name],
    ...fields,
  }));
  await inParallel(records, 4, (record, source) => site.api.post("/v1/ingest", record, source));
  await site.api.analyze();

  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  const feed: Feed = await (await fetch(`${site.url}/v1/admin/clusters?content_type=${name}`, { headers })).json();
  const [cluster, ...others] = feed.clusters;
  assert.ok(cluster && others.length === 0, `${name} did not form one cluster`);
  assert.deepEqual(Object.keys(cluster.content_type_distribution), [name]);
  return cluster.cluster_id;
}
