// Sources, and what a maintainer can take back or regroup.
import assert from "node:assert/strict";
import { test } from "node:test";
import { documentationAddress } from "../../simulator/client.ts";
import { assertError, assertFields, assertOk, from, type Api } from "./support/api.ts";
import type { ClusterDetail, Health, Projects, Releases } from "./support/documents.ts";
import { CROWD, flats, nested, SUCCESS, times, type Fields } from "./support/records.ts";
import { publicDocuments } from "./support/routes.ts";
import { search } from "./support/search.ts";
import { workerFor } from "./support/worker.ts";

const STRICT = { MIN_SOURCES: "5" };
const OTHER_CAUSE = { content_type: "json", failure_class: "parse_error", lanes_failed: ["json_parser"] };

async function fromNetworks(api: Api, records: Fields[], path?: string): Promise<void> {
  for (const [index, record] of records.entries()) await api.store(record, from(documentationAddress(index)), path);
  await api.analyze();
}

test("one address is one source whatever ids it sends, unless the operator trusts ids", async (t) => {
  const worker = await workerFor(t, STRICT);
  await worker.storeAndAnalyze(flats(40), from("192.0.2.1"));
  assert.deepEqual(await worker.clusters(), []);
  assert.match((await worker.admin("GET", "clusters")).text, /SOURCES=deployments/);
  await fromNetworks(worker, flats(CROWD));
  assert.equal((await worker.clusters()).length, 1);

  const trusting = await workerFor(t, { ...STRICT, SOURCES: "deployments" });
  await trusting.storeAndAnalyze(flats(CROWD), from("192.0.2.1"));
  assert.equal((await trusting.clusters()).length, 1);
});

test("a withdrawn value leaves cached documents and exports, and stays out", async (t) => {
  const worker = await workerFor(t, { ...STRICT, CACHE_SECONDS: "2" });
  const spam = () => flats(CROWD, { model: "buy-pills", lanes_failed: ["buy-pills"] });
  const places = async () => {
    const documents = await publicDocuments(worker);
    return search(documents.set("export", (await worker.admin("GET", "export")).text), ["buy-pills"]);
  };
  await fromNetworks(worker, spam());
  assert.ok((await places()).length > 4);

  assertOk(await worker.admin("POST", "withdraw", { value: "buy-pills" }));
  assert.deepEqual(await places(), []);
  await fromNetworks(worker, spam());
  assert.deepEqual(search(new Map([["export", (await worker.admin("GET", "export")).text]]), ["buy-pills"]), []);
});

test("a hidden cluster is in no public document until it is brought back", async (t) => {
  const worker = await workerFor(t);
  await worker.storeAndAnalyze(flats(3));
  const { cluster_id } = await worker.clusterIn("schema_enforcer");
  await worker.triage(cluster_id, { hidden: true });
  assert.deepEqual(search(await publicDocuments(worker), [cluster_id]), []);
  assertError(await worker.send(`/v1/clusters/${cluster_id}`), 404);
  await worker.triage(cluster_id, { hidden: false });
  assertFields(await worker.clusterIn("schema_enforcer"), { cluster_id, record_count: 3 });
});

test("a merge redirects and lasts, and a split undoes it with exact counts", async (t) => {
  const worker = await workerFor(t);
  const both = () => [...flats(5), ...flats(3, OTHER_CAUSE)];
  await worker.storeAndAnalyze(both());
  const [kept, joined] = [await worker.clusterIn("schema_enforcer"), await worker.clusterIn("json_parser")];
  assertOk(await worker.admin("POST", `clusters/${kept.cluster_id}/merge`, { from: [joined.cluster_id] }));
  assert.match((await worker.send(`/v1/clusters/${joined.cluster_id}`)).headers.location!, new RegExp(kept.cluster_id));

  await worker.storeAndAnalyze(both());
  const { signatures, record_count } = await worker.get<ClusterDetail>(`/v1/clusters/${kept.cluster_id}`);
  assert.deepEqual([record_count, ...signatures.map((it) => it.record_count)], [16, 10, 6]);
  const split = { signatures: [signatures[1]!.signature_id] };
  const { json } = assertOk(await worker.admin<ClusterDetail>("POST", `clusters/${kept.cluster_id}/split`, split));

  await worker.storeAndAnalyze(both());
  assertFields(await worker.clusterIn("json_parser"), { cluster_id: json.cluster_id, record_count: 9 });
  assertFields(await worker.clusterIn("schema_enforcer"), { cluster_id: kept.cluster_id, record_count: 15 });
});

test("a named project has its own counts and releases, and keeps them while it is not configured", async (t) => {
  const PROJECTS = JSON.stringify([{ name: "other", title: "Other" }]);
  const worker = await workerFor(t, { PROJECTS });
  const runs = [nested(), ...times(3, () => nested(SUCCESS)), nested({ forge_version: "2.1.0" })];
  await fromNetworks(worker, runs, "/v1/ingest/other");
  assertError(await worker.post(nested(), {}, "/v1/ingest/unknown"), 404);
  assertError(await worker.post("{}", {}, "/api/9/envelope/"), 404);
  assert.ok((await worker.get<Projects>("/v1/projects")).projects.some(({ title }) => title === "Other"));
  assertFields(await worker.stats(), { records_collected: 0 });
  const { releases } = await worker.get<Releases>("/v1/releases?product=other");
  assert.deepEqual(
    releases.map(({ version, runs, failures }) => [version, runs, failures]),
    [
      ["2.1.0", 1, 1],
      ["2.0.0", 4, 1],
    ],
  );
  await worker.stop();

  const broken = await workerFor(t, { PROJECTS: "[{" }, worker.storage);
  assert.match((await broken.send<Health>("/v1/health")).json.components.settings!.detail, /PROJECTS/);
  await broken.fireCron();
  await broken.stop();
  assertFields(await (await workerFor(t, { PROJECTS }, worker.storage)).stats("other"), { records_analyzed: 5 });
});
