// The maintainer's loop, with the default threshold: a cluster appears, is ranked, is fixed, and regresses.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertFields } from "./support/api.ts";
import type { Changelog, ClusterDetail } from "./support/documents.ts";
import { readAtom, type AtomEntry } from "./support/parsers.ts";
import { CROWD, flat, flats, times } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";

const FIX = {
  status: "fixed",
  fixed_in: "0.10.0",
  note: "Repair leaves <hunk> headers & footers alone.",
  issue_url: "https://example.com/forge/fixes?id=1&view=full",
};

const identity = ({ id, updated }: AtomEntry) => ({ id, updated });

test("the story of one failure", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  const ours = () => worker.clusterIn("schema_enforcer");
  const ranking = async () => (await worker.clusters()).map(({ top_lanes_failed }) => top_lanes_failed.sort()[0]);
  /** Oldest first. */
  const news = async () => {
    const { cluster_id } = await ours();
    return (await readAtom(worker)).entries.filter(({ link }) => link.includes(cluster_id)).reverse();
  };
  const kinds = async () => (await news()).flatMap(({ categories }) => categories);
  let first: { id: string; entry: AtomEntry };

  await t.test("it stays unpublished while four deployments report it, however often", async () => {
    await worker.storeAndAnalyze(times(200, (n) => flat({}, n % 4)));
    assertFields(await worker.stats(), { failure_clusters: 0, unpublished_clusters: 1 });
    assert.deepEqual([await worker.clusters(), (await readAtom(worker)).entries], [[], []]);
  });

  await t.test("it appears in the feed and in Atom once more do, with every record so far", async () => {
    await worker.storeAndAnalyze(times(300, (n) => flat({}, n % 36)));
    assertFields(await ours(), { status: "open", record_count: 500, unique_deployments: 36 });
    assert.deepEqual(await kinds(), ["published"]);
    first = { id: (await ours()).cluster_id, entry: (await news())[0]! };
  });

  await t.test("it outranks a few parse errors, and a far larger crash loop on a few machines", async () => {
    await worker.store(flats(CROWD, { lanes_failed: ["parser"], failure_class: "parse_error" }));
    for (let batch = 0; batch < 5; batch++) {
      await worker.store(times(1000, (n) => flat({ lanes_failed: ["crash_loop"] }, n % 8)));
    }
    await worker.analyze();
    assert.deepEqual(await ranking(), ["schema_enforcer", "crash_loop", "parser"]);
  });

  await t.test("marking it fixed is announced in Atom and the changelog, and lowers its rank", async () => {
    await worker.triage(first.id, FIX);
    assertFields(await ours(), { status: "fixed" });
    assert.equal((await ranking()).at(-1), "schema_enforcer");
    assert.deepEqual(await kinds(), ["published", "fixed"]);
    const entry = (await news())[1]!;
    assert.ok(entry.title.includes(FIX.fixed_in) && entry.summary.includes(FIX.note), JSON.stringify(entry));
    const { fixes } = await worker.get<Changelog>("/v1/feed/changelog.json");
    assertFields(fixes[0], { cluster_id: first.id, fixed_in: FIX.fixed_in, note: FIX.note, issue_url: FIX.issue_url });
  });

  await t.test("it stays fixed under older versions and pre-releases of the fix", async () => {
    // 0.9.0 would come after 0.10.0 if versions were compared as text.
    for (const forge_version of ["0.9.0", "0.9.9.post1", "0.10.0.dev3", "0.10.0rc1", "0.10.0-beta.2"]) {
      await worker.storeAndAnalyze(flats(CROWD, { forge_version }));
      assert.equal((await ours()).status, "fixed", forge_version);
    }
  });

  await t.test("it stays fixed when one stray deployment keeps claiming 999.9.9", async () => {
    await worker.storeAndAnalyze(times(100, () => flat({ forge_version: "999.9.9" })));
    assertFields(await ours(), { status: "fixed", record_count: 600 + 5 * CROWD });
    assert.deepEqual(await kinds(), ["published", "fixed"]);
  });

  await t.test("it regresses when enough deployments report it from a later version", async () => {
    await worker.storeAndAnalyze(flats(CROWD, { forge_version: "0.10.1" }));
    assertFields(await ours(), { cluster_id: first.id, status: "regressed" });
    assert.equal((await ranking())[0], "schema_enforcer");
    assert.deepEqual(await kinds(), ["published", "fixed", "regressed"]);

    const { versions, forge_version_counts } = await worker.get<ClusterDetail>(`/v1/clusters/${first.id}`);
    assert.deepEqual(
      versions.filter(({ has_fix }) => has_fix).map(({ version, count }) => [version, count]),
      [["0.10.1", CROWD]],
    );
    assert.equal(forge_version_counts.other, 100);
  });

  await t.test("no Atom entry changes its id or date with the counts or the host name", async () => {
    assert.deepEqual(identity((await news())[0]!), identity(first.entry));
    const here = await readAtom(worker);
    await worker.storeAndAnalyze(flats(CROWD, { forge_version: "0.11.0" }));
    const elsewhere = await readAtom(worker, "", { headers: { host: "telemetry.example" } });
    assert.match(elsewhere.entries[0]!.link, /\/\/telemetry\.example\//);
    assert.deepEqual([elsewhere.id, elsewhere.entries.map(identity)], [here.id, here.entries.map(identity)]);
  });
});
