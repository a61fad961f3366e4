// A raw object that cannot be read never blocks the rest, is reported, and still expires.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertFields } from "./support/api.ts";
import { DAY_MS, until } from "./support/clock.ts";
import type { Health } from "./support/documents.ts";
import { readMetrics } from "./support/parsers.ts";
import { flat, flats } from "./support/records.ts";
import { workerFor, type Worker } from "./support/worker.ts";

const DAMAGE: Record<string, (body: string) => string> = {
  "cut short": (body) => body.slice(0, -20),
  empty: () => "",
  "of a newer format": (body) => JSON.stringify({ ...JSON.parse(body), format: 999 }),
};

/** Stores a record, then replaces its object with a changed one that was received `days` earlier. */
async function plant(worker: Worker, change: (body: string) => string, days: number): Promise<string> {
  const known = await worker.rawKeys();
  await worker.store(flat());
  const key = (await worker.rawKeys()).find((it) => !known.includes(it))!;
  // A raw object's key starts with its time of receipt.
  const earlier = key.replace(/\d+/, (seconds) => String(Number(seconds) - (days * DAY_MS) / 1000).padStart(10, "0"));
  const [bucket, body] = [await worker.bucket(), (await worker.read(key)).toString()];
  await bucket.put(earlier, change(body));
  await bucket.delete(key);
  return earlier;
}

for (const [name, damage] of Object.entries(DAMAGE)) {
  test(`an object that is ${name} is kept and reported, while those behind it are counted`, async (t) => {
    const worker = await workerFor(t);
    const key = await plant(worker, damage, 1);
    for (const total of [3, 6]) {
      await worker.store(flats(3));
      await worker.fireCron();
      assertFields(await worker.stats(), { records_analyzed: total, records_pending: 0 });
    }

    assert.deepEqual(await worker.rawKeys(), [key]);
    const health = await worker.get<Health>("/v1/health");
    assert.deepEqual([health.status, health.components.storage?.status], ["degraded", "degraded"]);
    assertFields(await readMetrics(worker), { forge_telemetry_objects_set_aside: 1 });
    const report = await until(() => worker.logs.find((line) => line.includes("object_set_aside")), Boolean);
    assert.match(JSON.parse(report!).cause, name.includes("newer") ? /newer/ : /corrupt/);
  });
}

test("an object with a foreign name blocks nothing, and nothing outside raw/ is touched", async (t) => {
  const worker = await workerFor(t);
  const bucket = await worker.bucket();
  for (const key of ["raw/.keep", "notes.txt"]) await bucket.put(key, "left by hand");
  await worker.storeAndAnalyze(flats(3));
  assertFields(await worker.stats(), { records_analyzed: 3, records_pending: 0 });
  assert.equal((await worker.read("notes.txt")).toString(), "left by hand");
});

test("an unreadable object is deleted once it is RETENTION_DAYS old, and not before", async (t) => {
  const worker = await workerFor(t, { RETENTION_DAYS: "30" });
  const young = await plant(worker, DAMAGE.empty!, 29);
  for (const damage of Object.values(DAMAGE)) await plant(worker, damage, 30);
  await worker.fireCron();
  assert.deepEqual(await worker.rawKeys(), [young]);
  assertFields(await readMetrics(worker), { forge_telemetry_objects_expired_total: 3 });
});

test("when the analysis cannot run, the cron still deletes what is 90 days old", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: "many" });
  const young = await plant(worker, String, 89);
  await plant(worker, String, 90);
  await worker.fireCron();
  assert.deepEqual(await worker.rawKeys(), [young]);
});
