// Clustering quality through the real Worker, on the simulated fleet. Its causes are synthetic and model-labelled.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Client, documentationAddress } from "../../simulator/client.ts";
import { batches, fleet } from "../../simulator/fleet.ts";
import { bCubed } from "../../simulator/score.ts";
import { ADMIN_TOKEN, from } from "./support/api.ts";
import { workerFor } from "./support/worker.ts";

const RECORDS = 10_000;
const BATCH = 500;
const SCENARIOS = [
  { name: "40 causes", options: { seed: 11 }, f1: 0.93, clusters: 60 },
  { name: "40 causes with random names", options: { seed: 12, names: "random" }, f1: 0.93, clusters: 60 },
  { name: "60 noisy causes", options: { seed: 13, causes: 60, noise: 1.5 }, f1: 0.85, clusters: Infinity },
] as const;

for (const form of ["flat", "nested"] as const) {
  for (const { name, options, f1, clusters } of SCENARIOS) {
    const bound = clusters === Infinity ? "" : ` in at most ${clusters} clusters`;
    test(`${form} records of ${name}, analysed ${BATCH} at a time, reach F1 ${f1}${bound}`, async (t) => {
      const worker = await workerFor(t);
      for (const batch of batches(fleet({ records: RECORDS, form, ...options }), BATCH)) {
        await worker.storeAndAnalyze(batch);
      }

      const feed = await worker.clusters();
      const score = bCubed(feed, RECORDS);
      t.diagnostic(`F1 ${score.f1.toFixed(3)} in ${score.clusters} clusters`);
      assert.ok(score.f1 >= f1 && score.clusters <= clusters, JSON.stringify(score));
      assert.equal(
        feed.reduce((sum, { record_count }) => sum + record_count, 0),
        RECORDS,
      );
      assert.equal(new Set(feed.map(({ title }) => title)).size, feed.length, "titles tell clusters apart");
    });
  }
}

test("a rare cause is not swallowed by its neighbour when records trickle in", async (t) => {
  const worker = await workerFor(t);
  const records = 1500;
  for (const batch of batches(fleet({ records, form: "flat", seed: 11 }), 5)) await worker.storeAndAnalyze(batch);
  const score = bCubed(await worker.clusters(), records);
  t.diagnostic(`F1 ${score.f1.toFixed(3)} in ${score.clusters} clusters`);
  assert.ok(score.precision >= 0.95 && score.f1 >= 0.95, JSON.stringify(score));
});

test("nested records keep their clusters when they come from many networks", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: "5" });
  const client = new Client(worker.url, ADMIN_TOKEN);
  const records = 5000;
  let sender = 0;
  for (const period of batches(fleet({ records, form: "nested", seed: 2 }), BATCH)) {
    for (const request of batches(period, 10)) await client.post("/v1/records", request, sender++);
    await client.analyze();
  }
  const score = bCubed(await client.allClusters(), records);
  t.diagnostic(`F1 ${score.f1.toFixed(3)} in ${score.clusters} clusters`);
  assert.ok(score.f1 >= 0.95 && score.clusters <= 55, JSON.stringify(score));
});

test("slices stay large when a few clusters have grown large, since a small slice rewrites them too", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  let sent = 0;
  for (const batch of batches(fleet({ records: 100_000, form: "flat", seed: 14 }), 1000)) {
    await worker.store(batch, from(documentationAddress(sent++)));
  }
  await worker.analyze();

  const slices = worker.logs.filter((line) => line.includes('"analyzed"')).length;
  assert.equal((await worker.stats()).records_analyzed, 100_000);
  assert.ok(slices >= 5 && slices <= 8, `${slices} slices`);
});
