// What an operator relies on: health, settings and the log.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertError, assertFields } from "./support/api.ts";
import { until } from "./support/clock.ts";
import type { Health } from "./support/documents.ts";
import { flat, flats } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";

const UNSET = { MIN_SOURCES: undefined, RATE_LIMIT: undefined, CACHE_SECONDS: undefined };

test("health is ok on a new service, where the analysis is unknown until the first cron", async (t) => {
  const worker = await workerFor(t, { RATE_LIMIT: "1000" });
  const before = await worker.get<Health>("/v1/health");
  assert.equal(before.status, "ok");
  assertFields(before.components.analysis, { status: "unknown" });

  await worker.store(flat());
  await worker.fireCron();

  const after = await worker.get<Health>("/v1/health");
  assert.equal(after.status, "ok");
  for (const name of ["settings", "rate_limiter", "ledger", "storage", "analysis", "backlog"]) {
    assert.equal(after.components[name]?.status, "ok", name);
  }
});

test("health is degraded while a record has waited an hour, and ok once it is counted", async (t) => {
  const worker = await workerFor(t);
  await worker.store(flat());
  // A raw object's key starts with its time of receipt.
  const [key] = (await worker.rawKeys()) as [string];
  const [bucket, body] = [await worker.bucket(), (await worker.read(key)).toString()];
  await bucket.put(
    key.replace(/\d+/, (seconds) => String(Number(seconds) - 3600)),
    body,
  );
  await bucket.delete(key);

  const health = await worker.get<Health>("/v1/health");
  assert.deepEqual([health.status, health.components.backlog?.status], ["degraded", "degraded"]);
  await worker.fireCron();
  assertFields(await worker.get<Health>("/v1/health"), { status: "ok" });
});

test("each setting has its documented default", async (t) => {
  const worker = await workerFor(t, UNSET);
  const defaults = { min_sources: 5, rate_limit: 1000, retention_days: 90, cache_seconds: 10 };
  assertFields(await worker.get<object>("/v1/settings"), defaults);
});

test("every bad setting is reported by name, without its value", async (t) => {
  const bad = {
    MIN_SOURCES: "33",
    RATE_LIMIT: "-1",
    CLUSTER_DISTANCE: "misplaced-secret",
    RETENTION_DAYS: "91",
    CACHE_SECONDS: "1.5",
  };
  const worker = await workerFor(t, bad);
  const health = await worker.send<Health>("/v1/health");
  assertError(health, 503);
  assert.deepEqual([health.json.status, health.json.components.settings?.status], ["fatal", "fatal"]);
  const stats = await worker.send("/v1/stats");
  for (const name of Object.keys(bad)) {
    assert.match(health.json.components.settings!.detail, new RegExp(name));
    assertError(stats, 500, new RegExp(name));
  }
  assert.doesNotMatch(health.text + stats.text, /misplaced-secret/);
});

test("under a bad setting nothing is published, and records wait until it is corrected", async (t) => {
  const broken = await workerFor(t, { MIN_SOURCES: "0" });
  await broken.store(flats(3));
  await broken.fireCron();
  assertError(await broken.send("/v1/feed"), 500, /MIN_SOURCES/);
  await broken.stop();

  const corrected = await workerFor(t, {}, broken.storage);
  assertFields(await corrected.stats(), { records_pending: 3, records_analyzed: 0 });
});

test("an analysis logs one line of JSON with its counts", async (t) => {
  const worker = await workerFor(t);
  await worker.storeAndAnalyze(flats(3));
  const logs = await until(
    () => worker.logs,
    (lines) => lines.length > 0,
  );
  assert.equal(logs.length, 1);
  assertFields(JSON.parse(logs[0]!), { level: "info", event: "analyzed", objects: 1, records: 3 });
});
