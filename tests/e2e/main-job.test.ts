// The main job under the real wrangler: post, store in R2, cluster on the cron, delete, publish.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { QUIET_WRANGLER } from "../../cli/wrangler.ts";
import { ROOT } from "../../scripts/root.ts";
import { inParallel } from "../../simulator/client.ts";
import { assertFields } from "./support/api.ts";
import { until } from "./support/clock.ts";
import { readAtom } from "./support/parsers.ts";
import { example, flat, flats } from "./support/records.ts";
import { scratchDirectory } from "./support/storage.ts";
import { rawKeysIn, wranglerDevFor } from "./support/wrangler-dev.ts";

const SLICE_OBJECTS = 500;
const AS_CURL = { headers: { "content-type": "application/x-www-form-urlencoded" } };

test("under wrangler dev", async (t) => {
  const { api, storage } = await wranglerDevFor(t, { BATCH_WAIT_MS: "0" });

  await t.test("both FORGE examples are in R2 and in the stats before any cron", async () => {
    await api.store(example("flat-record.json"), AS_CURL, "/v1/ingest");
    await api.store(example("nested-batch.json"), AS_CURL, "/v1/records");

    assertFields(await api.stats(), { records_collected: 3, records_pending: 3, records_analyzed: 0 });
    assert.equal((await rawKeysIn(storage)).length, 2);
    assert.deepEqual(await api.clusters(), []);
  });

  await t.test("the cron makes two clusters of the two failures, and none of the success", async () => {
    await api.fireCron();

    const clusters = (await api.clusters()).map((it) => `${it.record_count}: ${it.top_lanes_failed.sort().join(" ")}`);
    assert.deepEqual(clusters.sort(), ["1: L1 L3", "1: schema_enforcer structural_validator"]);
    assertFields(await api.stats(), { records_collected: 3, records_pending: 0, failures: 2, failure_clusters: 2 });
  });

  await t.test("the raw objects are then gone from R2", async () => {
    assert.deepEqual(await rawKeysIn(storage), []);
    assertFields(await api.stats(), { records_analyzed: 3, records_deleted: 3 });
  });

  await t.test("feedparser reads an Atom entry for each cluster without complaint", async () => {
    const { entries } = await readAtom(api);
    assert.equal(entries.length, 2);
    for (const { cluster_id } of await api.clusters()) assert.ok(entries.some(({ link }) => link.includes(cluster_id)));
  });

  await t.test("one cron clears a backlog larger than a slice, going on by alarm", async () => {
    const records = flats(SLICE_OBJECTS + 20);
    const total = 3 + records.length;
    await inParallel(records, 8, (record) => api.store(record));
    assertFields(await api.stats(), { records_pending: records.length });

    await api.fireCron();

    const stats = await until(
      () => api.stats(),
      ({ records_deleted }) => records_deleted >= total,
    );
    assertFields(stats, { records_analyzed: total, records_pending: 0, duplicates_dropped: 0 });
  });
});

test("records as real senders write them are all counted, clustered, deleted and served", async (t) => {
  const { api, storage } = await wranglerDevFor(t);
  const ordinary = readFileSync(join(ROOT, "tests/fixtures/ordinary-records.jsonl"), "utf8").trim().split("\n");
  const longestShape = flat({ structural_shape: { ["a".repeat(34)]: { ["b".repeat(33)]: "c".repeat(64) } } });
  for (const record of [...ordinary, longestShape]) await api.store(record, AS_CURL);
  await api.fireCron();

  const clusters = await api.clusters();
  assertFields(await api.stats(), { records_analyzed: 20, records_deleted: 20, failures: 20 });
  assert.equal(
    clusters.reduce((sum, { record_count }) => sum + record_count, 0),
    20,
  );
  assert.equal((await readAtom(api)).entries.length, clusters.length);
  assert.deepEqual(await rawKeysIn(storage), []);
});

test("wrangler deploy --dry-run bundles the Wasm with its bindings, and needs no account", async () => {
  const output = scratchDirectory();
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [join(ROOT, "node_modules/wrangler/bin/wrangler.js"), "deploy", "--dry-run", `--outdir=${output}`],
    { cwd: ROOT, env: { ...process.env, ...QUIET_WRANGLER, NO_COLOR: "1" } },
  );
  for (const binding of ["RECORDS", "LEDGER", "GATE", "ASSETS"]) assert.match(stdout, new RegExp(`env\\.${binding}`));
  assert.ok(readdirSync(output).some((file) => file.endsWith(".wasm")));
});
