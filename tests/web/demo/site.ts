// The service with the demo's data.
import assert from "node:assert/strict";
import { fillWithDemoData } from "../../../scripts/simulator/demo-data.ts";
import type { Cluster, ClusterDetail, Feed, Status } from "../../../web/src/api/documents.ts";
import { ADMIN_TOKEN, Site } from "../support/site.ts";

export const NOTICE = "Simulated data.";

// The retention differs from its default, to tell a live value from one written into the page.
export const site = new Site({ ADMIN_TOKEN, NOTICE, RETENTION_DAYS: "45" }, ({ url }) =>
  fillWithDemoData(url, ADMIN_TOKEN),
);

export const idsOf = (clusters: Cluster[]): string[] => clusters.map((cluster) => cluster.cluster_id);

export async function clusterThatIs(status: Status, product = "forge"): Promise<ClusterDetail> {
  const [id] = idsOf((await site.api.get<Feed>(`/v1/feed?status=${status}&product=${product}`)).clusters);
  assert.ok(id, `the demo has no ${status} cluster of ${product}`);
  return site.api.get(`/v1/clusters/${id}`);
}
