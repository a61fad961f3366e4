// The ranked feed: paging, filters, and ids that outlive a merge.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertFields } from "./support/api.ts";
import type { Cluster, Feed } from "./support/documents.ts";
import { flat, flats, times } from "./support/records.ts";
import { sharedWorker, workerFor } from "./support/worker.ts";

const CLUSTERS = 60;

// Cluster n has n + 1 records, each from a deployment of its own. Every third is about JSON.
const worker = await sharedWorker();
for (let n = 0; n < CLUSTERS; n++) {
  await worker.store(flats(n + 1, { lanes_failed: [`lane${n}`], content_type: n % 3 ? "diff" : "json" }));
}
await worker.analyze();

/** The record counts on each page. */
async function pages(query: string): Promise<number[][]> {
  const found: number[][] = [];
  for (let url: string | null = `/v1/feed${query}`; url !== null;) {
    const page: Feed = await worker.get(url);
    found.push(page.clusters.map(({ record_count }) => record_count));
    assert.ok(found.length <= CLUSTERS, "the pages end");
    url = page.next;
  }
  return found;
}

const descending = times(CLUSTERS, (n) => CLUSTERS - n);

test("the feed gives 50 clusters a page, best ranked first", async () => {
  assert.deepEqual(await pages(""), [descending.slice(0, 50), descending.slice(50)]);
});

test("following next visits each cluster once, and never an empty page", async () => {
  for (const limit of [1, 7, 30, CLUSTERS, 1000]) {
    const found = await pages(`?limit=${limit}`);
    assert.deepEqual([found.length, found.flat()], [Math.ceil(CLUSTERS / limit), descending]);
  }
});

test("a content type filter ignores case and holds from page to page", async () => {
  const json = descending.filter((count) => count % 3 === 1);
  assert.deepEqual((await pages("?content_type=JSON&limit=6")).flat(), json);
  assert.deepEqual(await pages("?content_type=yaml"), [[]]);
});

test("a status filter holds from page to page, and muted clusters rank last", async (t) => {
  const muted = [await worker.clusterIn("lane59"), await worker.clusterIn("lane58")];
  for (const { cluster_id } of muted) await worker.triage(cluster_id, { status: "muted" });
  t.after(() => Promise.all(muted.map(({ cluster_id }) => worker.triage(cluster_id, { status: "open" }))));

  assert.deepEqual(await pages("?status=muted&limit=1"), [[60], [59]]);
  assert.deepEqual((await pages("?status=open")).flat(), descending.slice(2));
  assert.deepEqual((await pages("")).flat().slice(-2), [60, 59]);
});

test("when the analysis joins two clusters, the counts add up, the note stays and the other id redirects", async (t) => {
  const fresh = await workerFor(t);
  // The first is too large to be the second's noise, until the second has grown tenfold.
  const both = { lanes_failed: ["schema_enforcer", "diff_parser"], lanes_executed: ["schema_enforcer", "diff_parser"] };
  await fresh.storeAndAnalyze(flats(12, { ...both, lanes_failed: ["schema_enforcer"] }));
  await fresh.storeAndAnalyze(flats(10, both));
  const ids = (await fresh.clusters()).map(({ cluster_id }) => cluster_id);
  assert.equal(ids.length, 2);
  await fresh.triage(ids[1]!, { note: "Looking." });

  await fresh.storeAndAnalyze(times(328, (n) => flat(both, n % 20)));

  const survivor = await fresh.clusterIn("schema_enforcer");
  assertFields(survivor, { record_count: 350, note: "Looking." });
  const merged = ids.filter((id) => id !== survivor.cluster_id);
  assert.equal(merged.length, 1);
  const { status, headers } = await fresh.send(`/v1/clusters/${merged[0]}`);
  assert.deepEqual([status, headers["access-control-allow-origin"]], [301, "*"]);
  assertFields(await fresh.get<Cluster>(headers.location!), survivor);
});
