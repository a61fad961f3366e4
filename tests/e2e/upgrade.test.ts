// What formats 1 and 2 stored, opened by this release in workerd. tests/native/formats.rs compares every field.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test, type TestContext } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT } from "../../scripts/root.ts";
import { assertError, assertFields, assertOk, type Api } from "./support/api.ts";
import { until } from "./support/clock.ts";
import type { ClusterDetail, Feed, Health } from "./support/documents.ts";
import { replaceLedger, withLedger } from "./support/ledger-file.ts";
import { flat } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";
import { wranglerDevFor } from "./support/wrangler-dev.ts";

const VARS = { MIN_SOURCES: "3", PROJECTS: JSON.stringify([{ name: "mycli", id: 7, modules: ["mycli"] }]) };
const COPIES = 4000;
const COMMANDS = "/v1/feed?product=vibe-tools&limit=1";

const fixture = (format: number, name: string): string =>
  readFileSync(join(ROOT, `tests/fixtures/format-${format}`, name), "utf8");

async function assertSameClusters(api: Api, format: number): Promise<void> {
  const published = JSON.parse(fixture(format, "public.json")) as Record<string, ClusterDetail>;
  const paths = Object.keys(published).filter((path) => path.startsWith("/v1/clusters/"));
  assert.ok(paths.length > 2);
  for (const path of paths) {
    const { cluster_id, record_count, status, fixed_in, note } = published[path]!;
    assertFields(await api.get<ClusterDetail>(path), { cluster_id, record_count, status, fixed_in, note });
  }
  // Format 2's other crash is hidden.
  assert.equal((await api.clusters("mycli")).length, format === 2 ? 1 : 0);
}

async function storageOfFormat(t: TestContext, format: number, copies = 0): Promise<string> {
  const maker = await workerFor(t, VARS);
  await maker.stats();
  await maker.stop();
  withLedger(maker.storage, (database) => replaceLedger(database, fixture(format, "ledger.sql"), copies));
  return maker.storage;
}

for (const format of [1, 2]) {
  test(`a ledger of format ${format} keeps its clusters from the first read, and goes on counting`, async (t) => {
    const worker = await workerFor(t, VARS, await storageOfFormat(t, format));
    await assertSameClusters(worker, format);
    const before = await worker.stats();
    await worker.storeAndAnalyze(flat());
    assertFields(await worker.stats(), { records_analyzed: before.records_analyzed + 1 });
  });

  test(`an export of format ${format} restores, into an empty service and over it`, async (t) => {
    const worker = await workerFor(t, VARS);
    for (const path of ["import", "import?replace=1&upload=1"]) {
      assertOk(await worker.admin("POST", path, fixture(format, "export.json")));
      await assertSameClusters(worker, format);
    }
  });
}

test("a large ledger upgrades by alarm, says so meanwhile, and is whole after SIGKILL on the way", async (t) => {
  const storage = await storageOfFormat(t, 1, COPIES);
  const stages = new Set<string>();
  const stage = `SELECT coalesce((SELECT 'from format ' || format FROM upgrade),
    (SELECT 'indexing' FROM documents WHERE key = 'state' AND instr(CAST(body AS TEXT), '"is_urgent":true')), 'done') AS stage`;
  let stored = 0;
  for (const steps of [1, 6, 4]) {
    const { api, kill } = await wranglerDevFor(t, VARS, storage);
    await api.store(flat());
    stored++;
    const refused = await api.send(COMMANDS);
    if (refused.status === 503) {
      assertError(refused, 503, /brought up to date/);
      assert.equal(refused.headers["retry-after"], "5");
    }
    // Each read takes a step, and so does the alarm between them.
    for (let step = 1; step < steps; step += 2) await api.get<Health>("/v1/health");
    void api.send(COMMANDS).catch(() => undefined);
    await sleep(50);
    await kill();
    stages.add(withLedger(storage, (database) => String(database.prepare(stage).get()!.stage)));
  }
  t.diagnostic(`killed: ${[...stages].join(", ")}`);
  assert.ok(
    [...stages].some((it) => it !== "done"),
    "the kills interrupted the upgrade",
  );

  const worker = await workerFor(t, VARS, storage);
  await worker.send(COMMANDS);
  // With no further request, only the alarm can finish and count what waits.
  await until(
    () => worker.rawKeys(),
    (keys) => keys.length === 0,
  );
  assertFields(await worker.get<Feed>(COMMANDS), { total: COPIES + 1 });
  await assertSameClusters(worker, 1);
  const before = JSON.parse(fixture(1, "public.json"))["/v1/stats?product=forge"].records_analyzed;
  assertFields(await worker.stats(), { records_analyzed: before + stored, duplicates_dropped: 0 });
});
