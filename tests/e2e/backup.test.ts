// The aggregates are the only copy of the data, so an export must restore all of it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { DEMO_VARS, fillWithDemoData } from "../../simulator/demo-data.ts";
import { ADMIN_TOKEN, assertError, assertFields, assertOk, type Api } from "./support/api.ts";
import { clearOfTheHour } from "./support/clock.ts";
import type { Feed } from "./support/documents.ts";
import { withLedger } from "./support/ledger-file.ts";
import { CROWD, flats } from "./support/records.ts";
import { publicDocuments } from "./support/routes.ts";
import { sharedWorker, workerFor } from "./support/worker.ts";
import { wranglerDevFor } from "./support/wrangler-dev.ts";

const VARS = DEMO_VARS;

// Both products over several weeks, with clusters that are fixed, regressed, muted and unpublished.
const original = await sharedWorker(VARS);
await fillWithDemoData(original.url, ADMIN_TOKEN);
const unpublished = flats(CROWD, { lanes_failed: ["slow_burner"] });
await original.storeAndAnalyze(unpublished.slice(0, 4));
const exported = assertOk(await original.admin("GET", "export")).text;

async function documents(api: Api): Promise<Map<string, string>> {
  const all = await publicDocuments(api);
  // A restored service has not yet taken a snapshot of its own, and says so.
  for (const [path, text] of all) {
    if (path.startsWith("/v1/health")) all.delete(path);
    if (path.startsWith("/v1/metrics")) all.set(path, text.replace(/^\w+last_snapshot.*$/m, ""));
  }
  return all;
}

async function assertSameDocuments(actual: Api, expected: Api): Promise<void> {
  await clearOfTheHour();
  const [found, wanted] = [await documents(actual), await documents(expected)];
  assert.deepEqual([...found.keys()], [...wanted.keys()]);
  for (const [path, text] of wanted) assert.equal(found.get(path), text, path);
}

test("an export restored into an empty service gives the same public documents", async (t) => {
  const statuses = new Set((await original.clusters()).map(({ status }) => status));
  assert.deepEqual([...statuses].sort(), ["fixed", "muted", "open", "regressed"]);
  assert.notDeepEqual(await original.clusters("vibe-tools"), []);

  const restored = await workerFor(t, VARS);
  // A new deployment's cron fires before anyone can import.
  await restored.fireCron();
  assertOk(await restored.admin("POST", "import", exported));
  await assertSameDocuments(restored, original);
});

test("a restored service knows resent records, and goes on with unpublished clusters", async (t) => {
  const restored = await workerFor(t, VARS);
  assertOk(await restored.admin("POST", "import", exported));
  const before = await restored.stats();
  const { clusters } = (await original.admin<Feed>("GET", "clusters?limit=1000")).json;
  const { cluster_id } = clusters.find(({ top_lanes_failed }) => top_lanes_failed.includes("slow_burner"))!;

  await restored.storeAndAnalyze(unpublished);
  assertFields(await restored.stats(), { duplicates_dropped: before.duplicates_dropped + 4 });
  assertFields(await restored.clusterIn("slow_burner"), { cluster_id, record_count: CROWD });
});

test("the daily snapshot in R2 restores as it is", async (t) => {
  const source = await workerFor(t, VARS);
  await source.storeAndAnalyze(flats(CROWD));
  await source.fireCron();
  const snapshot = await source.read((await source.keys("snapshots/")).at(-1)!);

  const restored = await workerFor(t, VARS);
  assertOk(await restored.admin("POST", "import", snapshot));
  const { cluster_id } = await source.clusterIn("schema_enforcer");
  assertFields(await restored.clusterIn("schema_enforcer"), { cluster_id, record_count: CROWD });
});

test("a service that holds data refuses an import, and keeps what it has", async (t) => {
  const occupied = await workerFor(t, VARS);
  await occupied.storeAndAnalyze(flats(3));
  assertError(await occupied.admin("POST", "import", exported), 409, /empty/);
  assertFields(await occupied.stats(), { records_analyzed: 3 });
});

test("a damaged or newer export is refused whole, and the sound one still restores", async (t) => {
  const restored = await workerFor(t, VARS);
  const parsed = JSON.parse(exported) as { documents: object[] };
  const refused: [unknown, RegExp][] = [
    [exported.slice(0, -100), /complete export/],
    [{ ...parsed, documents: [...parsed.documents, { ...parsed.documents[0], body: "damaged" }] }, /damaged/],
    [{ ...parsed, format: 999 }, /newer/],
    [{}, /export/],
    ["", /export/],
  ];
  for (const [body, message] of refused) {
    assertError(await restored.admin("POST", "import", body), 400, message);
    assertFields(await restored.stats(), { records_analyzed: 0, failure_clusters: 0 });
  }
  assertOk(await restored.admin("POST", "import", exported));
  assertFields(await restored.stats(), { records_analyzed: (await original.stats()).records_analyzed });
});

test("an import in pieces outlives SIGKILL, and a piece that is lost or sent twice changes nothing", async (t) => {
  const { format, documents: rows, seen } = JSON.parse(exported) as { format: number; documents: []; seen: [] };
  const third = Math.ceil(rows.length / 3);
  const piece = (api: Api, place: number) =>
    api.admin("POST", `import?replace=1&upload=9${place < 2 ? "&more=1" : ""}`, {
      format,
      documents: rows.slice(place * third, (place + 1) * third),
      seen: place === 2 ? seen : [],
    });

  const { api, kill, storage } = await wranglerDevFor(t, { ...VARS, ADMIN_TOKEN });
  await api.storeAndAnalyze(flats(3));
  for (const place of [0, 0]) assertOk(await piece(api, place));
  assertError(await piece(api, 2), 400, /do not make a whole export/);
  for (const place of [1, 0]) assertOk(await piece(api, place));
  await kill();

  const restored = await workerFor(t, VARS, storage);
  assertFields(await restored.stats(), { records_analyzed: 3 });
  assertOk(await piece(restored, 2));
  assertError(await piece(restored, 2), 400, /do not make a whole export/);
  await assertSameDocuments(restored, original);
});

test("a withdrawal and a hidden cluster outlast SIGKILL, damaged rows and a restore", async (t) => {
  const sendBoth = (api: Api) =>
    api.storeAndAnalyze([
      ...flats(CROWD, { model: "private-model" }),
      ...flats(CROWD, { lanes_failed: ["private_lane"] }),
    ]);
  const leaks = async (api: Api) => JSON.stringify(await api.clusters()).match(/private.(model|lane)/)?.[0];
  const modelsIn = async (api: Api) =>
    [...(await documents(api)).values()].some((text) => text.includes("private-model"));
  const { api, kill, storage } = await wranglerDevFor(t, { MIN_SOURCES: "5", ADMIN_TOKEN });
  await sendBoth(api);
  assert.ok((await leaks(api)) && (await modelsIn(api)));
  const backup = assertOk(await api.admin("GET", "export")).text;
  const { cluster_id } = await api.clusterIn("private_lane");
  await api.triage(cluster_id, { hidden: true });
  // The sweep that follows it has not run yet.
  assertOk(await api.admin("POST", "withdraw", { value: "private-model" }));
  await kill();
  const damage = `UPDATE documents SET body = 'cut sho' WHERE key IN ('withdrawals', 'secret', 'cluster/forge/${cluster_id}')`;
  withLedger(storage, (database) => assert.equal(database.prepare(damage).run().changes, 3));

  const worker = await workerFor(t, { MIN_SOURCES: "5" }, storage);
  for (const next of [() => worker.fireCron(), () => worker.admin("POST", "import?replace=1", backup).then(assertOk)]) {
    await next();
    await sendBoth(worker);
    assert.deepEqual(
      [await leaks(worker), await modelsIn(worker), (await worker.clusters()).length],
      [undefined, false, 1],
    );
  }
});
