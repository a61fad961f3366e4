// Every acknowledged record is counted once: through resends, overlapping crons and a killed process.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { documentationAddress, inParallel } from "../../simulator/client.ts";
import { batches, fleet } from "../../simulator/fleet.ts";
import { assertFields, from, type Api } from "./support/api.ts";
import { until } from "./support/clock.ts";
import type { Reports } from "./support/documents.ts";
import { flat, flats, nested, times } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";
import { rawKeysIn, wranglerDevFor } from "./support/wrangler-dev.ts";

/** About what fits in a slice's 12 MiB. */
const RECORDS_IN_A_SLICE = 20_000;

async function assertCountedOnce(api: Api, failures: number, duplicates: number): Promise<void> {
  assertFields(await api.stats(), {
    records_collected: failures,
    records_analyzed: failures,
    records_deleted: failures,
    records_pending: 0,
    duplicates_dropped: duplicates,
  });
  const clustered = (await api.clusters()).reduce((sum, { record_count }) => sum + record_count, 0);
  assert.equal(clustered, failures);
}

test("a record sent again counts once: in its batch, in another, and after the first copy is deleted", async (t) => {
  const worker = await workerFor(t);
  // The last is charted at receipt, which differs from one copy to the next.
  const records = [flat(), nested(), flat({ timestamp: 0 })];
  await worker.store([...records, ...records]);
  await worker.storeAndAnalyze({ records: records.toReversed() });
  assert.deepEqual(await worker.rawKeys(), []);

  for (const record of records) await worker.store(record, from("192.0.2.7"), "/v1/ingest");
  await worker.analyze();
  await assertCountedOnce(worker, 3, 9);
});

test("records that differ only in their id all count", async (t) => {
  const worker = await workerFor(t);
  await worker.storeAndAnalyze(times(1000, () => flat({ timestamp: 0 })));
  await assertCountedOnce(worker, 1000, 0);
});

test("crons and analyses that overlap with each other and with ingest count nothing twice", async (t) => {
  const worker = await workerFor(t);
  await inParallel(
    times(60, () => flats(20)),
    6,
    async (batch, index) => {
      await worker.store(batch);
      await Promise.all([worker.fireCron(), index % 2 ? worker.analyze() : worker.fireCron()]);
    },
  );
  await worker.analyze();
  await assertCountedOnce(worker, 1200, 0);
});

/** Unlike the stats, the list of reports does not wait for R2, so it shows a commit at once. */
async function committed(api: Api): Promise<number> {
  const { reports } = await api.get<Reports>("/v1/reports");
  return reports.reduce((sum, { total_records_analyzed }) => sum + total_records_analyzed, 0);
}

test("totals are exact after SIGKILL during analysis, a restart and a resend of everything", async (t) => {
  const sent: unknown[] = [];
  const objectsLeft: number[] = [];
  let worker = await workerFor(t);

  // Once as the cron's slice commits, and once as the alarm's does.
  for (const slices of [0.5, 1.5]) {
    const killAt = sent.length + slices * RECORDS_IN_A_SLICE;
    const records = [...fleet({ seed: sent.length, records: 4 * RECORDS_IN_A_SLICE, form: "flat" })];
    for (const batch of batches(records, 1000)) await worker.store(batch);
    sent.push(...records);
    await worker.stop();

    const { api, kill, storage } = await wranglerDevFor(t, {}, worker.storage);
    const cron = api.fireCron().catch(() => undefined);
    await until(async () => (await committed(api)) >= killAt, Boolean, 0);
    await kill();
    await cron;
    objectsLeft.push((await rawKeysIn(storage)).length);

    worker = await workerFor(t, {}, storage);
    await worker.analyze();
    // Before any resend, which would hide a lost record.
    await assertCountedOnce(worker, sent.length, 0);
  }
  t.diagnostic(`raw objects left by each kill: ${objectsLeft.join(", ")}`);
  assert.ok(Math.max(...objectsLeft) > 0, "a kill interrupted the analysis");

  for (const batch of batches(sent.toReversed(), 900)) await worker.store(batch);
  await worker.analyze();
  await assertCountedOnce(worker, sent.length, sent.length);
  assert.deepEqual(await worker.rawKeys(), []);
});

test("single records share R2 writes, and each that was acknowledged outlives SIGKILL", async (t) => {
  const { api, kill, storage } = await wranglerDevFor(t, { RATE_LIMIT: "1000" });
  const records = times(600, (index) => flat({}, index));
  const acknowledged = new Set<unknown>();
  await inParallel(records, 40, async (record, index) => {
    // Out of step, so that some wait in the Gate whenever the kill comes.
    await sleep((index * 37) % 200);
    const reply = await api.post(record, from(documentationAddress(index))).catch(() => undefined);
    if (reply?.status === 200 && acknowledged.add(record).size === 300) await kill();
  });
  assert.ok(acknowledged.size < records.length, "the kill interrupted the senders");
  assert.ok((await rawKeysIn(storage)).length < acknowledged.size / 3, "writes were shared");

  const worker = await workerFor(t, {}, storage);
  await worker.storeAndAnalyze([...acknowledged]);
  // Every one is a duplicate, so its first copy was in R2.
  assertFields(await worker.stats(), { duplicates_dropped: acknowledged.size });
  await worker.storeAndAnalyze(records);
  assertFields(await worker.stats(), { records_analyzed: records.length });
});
