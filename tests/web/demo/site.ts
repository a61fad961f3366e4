// The service with the demo's data.
import assert from "node:assert/strict";
import { DEMO_VARS, fillWithDemoData } from "../../../simulator/demo-data.ts";
import type { Cluster, ClusterDetail, Feed, Status } from "../../../web/src/api/documents.ts";
import { ADMIN_TOKEN, Site } from "../support/site.ts";

export const NOTICE = "Simulated data.";

const WEEK_MS = 7 * 86_400_000;
const A_MONDAY_AFTERNOON = Date.UTC(2026, 0, 5, 15);

/** The simulated fleet follows the hour and weekday, so it sends the same records only from the same point in a week. */
function fillAsOfMonday({ url }: Site): Promise<void> {
  const monday = Date.now() - ((Date.now() - A_MONDAY_AFTERNOON) % WEEK_MS);
  return fillWithDemoData(url, ADMIN_TOKEN, monday);
}

// The retention differs from its default, to tell a live value from one written into the page.
export const site = new Site({ ...DEMO_VARS, ADMIN_TOKEN, NOTICE, RETENTION_DAYS: "45" }, fillAsOfMonday);

export const idsOf = (clusters: Cluster[]): string[] => clusters.map((cluster) => cluster.cluster_id);

export async function clusterThatIs(status: Status, product = "forge"): Promise<ClusterDetail> {
  const [id] = idsOf((await site.api.get<Feed>(`/v1/feed?status=${status}&product=${product}`)).clusters);
  assert.ok(id, `the demo has no ${status} cluster of ${product}`);
  return site.api.get(`/v1/clusters/${id}`);
}
