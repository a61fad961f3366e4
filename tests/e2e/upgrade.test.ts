// What format 1 stored, opened by this release in workerd. tests/native/formats.rs compares every field.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import { assertFields, assertOk, type Api } from "./support/api.ts";
import type { ClusterDetail, Stats } from "./support/documents.ts";
import { flat } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";

const VARS = { MIN_SOURCES: "3" };
const fixture = (name: string): string => readFileSync(join(ROOT, "tests/fixtures/format-1", name), "utf8");
const published = JSON.parse(fixture("public.json")) as Record<string, ClusterDetail & Stats>;

async function assertSameClusters(api: Api): Promise<void> {
  const paths = Object.keys(published).filter((path) => path.startsWith("/v1/clusters/"));
  assert.ok(paths.length > 2);
  for (const path of paths) {
    const { cluster_id, record_count, status, fixed_in, note } = published[path]!;
    assertFields(await api.get<ClusterDetail>(path), { cluster_id, record_count, status, fixed_in, note });
  }
}

test("a ledger of format 1 keeps its clusters, and goes on counting", async (t) => {
  const maker = await workerFor(t, VARS);
  await maker.stats();
  await maker.stop();
  const files = readdirSync(maker.storage, { recursive: true, encoding: "utf8" });
  const file = files.find((path) => /Ledger.[0-9a-f]{64}\.sqlite$/.test(path))!;
  const database = new DatabaseSync(join(maker.storage, file));
  const tables = database.prepare("SELECT name FROM sqlite_master WHERE type = 'table' AND name GLOB '[a-z]*'").all();
  for (const { name } of tables) if (!String(name).startsWith("sqlite")) database.exec(`DROP TABLE ${name}`);
  database.exec(fixture("ledger.sql"));
  database.close();

  const worker = await workerFor(t, VARS, maker.storage);
  await assertSameClusters(worker);
  const before = await worker.stats();
  await worker.storeAndAnalyze(flat());
  assertFields(await worker.stats(), { records_analyzed: before.records_analyzed + 1 });
});

test("an export of format 1 restores", async (t) => {
  const worker = await workerFor(t, VARS);
  assertOk(await worker.admin("POST", "import", fixture("export.json")));
  await assertSameClusters(worker);
});
