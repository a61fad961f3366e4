// What still works, and what is reported, when R2 or a Durable Object is out of reach.
import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import { assertError, assertFields } from "./support/api.ts";
import type { Health } from "./support/documents.ts";
import { flats } from "./support/records.ts";
import { workerFor, type Worker } from "./support/worker.ts";

const without = (t: TestContext, binding: string) => workerFor(t, { RATE_LIMIT: "10" }, undefined, binding);

async function assertHealth(worker: Worker, component: string, status: string): Promise<void> {
  const { json } = await worker.send<Health>("/v1/health");
  assert.deepEqual([json.status, json.components[component]?.status], [status, status]);
}

test("without R2, ingest answers 500 and acknowledges nothing, so that FORGE sends it again", async (t) => {
  const worker = await without(t, "RECORDS");
  const reply = await worker.post(flats(3));
  assertError(reply, 500);
  assert.equal(reply.json.accepted, 0);
  await assertHealth(worker, "storage", "fatal");
});

test("without the Gate, records pass unlimited", async (t) => {
  const worker = await without(t, "GATE");
  for (let batch = 0; batch < 3; batch++) await worker.store(flats(10));
  await assertHealth(worker, "rate_limiter", "degraded");
});

test("without the Ledger, reads fail but records are accepted, and are counted when it returns", async (t) => {
  const worker = await without(t, "LEDGER");
  await worker.store(flats(3));
  await worker.fireCron();
  assertError(await worker.send("/v1/stats"), 503);
  await assertHealth(worker, "ledger", "fatal");
  await worker.stop();

  const recovered = await workerFor(t, {}, worker.storage);
  await recovered.fireCron();
  assertFields(await recovered.stats(), { records_analyzed: 3 });
});
