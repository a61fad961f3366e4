// The published JSON Schema says what the Worker does, as judged by an independent validator.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { ROOT } from "../../scripts/root.ts";
import { batches } from "../../simulator/fleet.ts";
import { Random } from "../../simulator/random.ts";
import { assertError, assertFields, assertOk } from "./support/api.ts";
import { mutate, nearMiss } from "./support/mutate.ts";
import { example, EXAMPLES, times, type Fields } from "./support/records.ts";
import { sharedWorker } from "./support/worker.ts";

const schemaText = readFileSync(join(ROOT, "schema/failure-record.schema.json"), "utf8");
const ajv = addFormats(new Ajv2020({ strict: true, allowUnionTypes: true, keywords: ["x-stored"] }));
const isValid = ajv.compile(JSON.parse(schemaText));

const worker = await sharedWorker();

const filesIn = (folder: string) => readdirSync(join(EXAMPLES, folder)).sort();
const samples: Fields[] = [
  JSON.parse(example("flat-record.json")),
  ...JSON.parse(example("nested-batch.json")).records,
];
const seeds = [...samples, ...filesIn("valid").map((file): Fields => JSON.parse(example(`valid/${file}`)))];

async function assertAgreement(records: Fields[]): Promise<void> {
  const disputes: string[] = [];
  let rejected = 0;
  for (const batch of batches(records, 1000)) {
    const { json } = await worker.dryRun(batch);
    assert.equal(json.accepted + json.rejected, batch.length);
    rejected += json.rejected;
    const faults = new Map(json.errors.map(({ index, message }) => [index, message]));
    batch.forEach((record, index) => {
      if (isValid(record) !== faults.has(index)) return;
      disputes.push(`The Worker says "${faults.get(index) ?? "valid"}" of ${JSON.stringify(record)}`);
    });
  }
  assert.deepEqual(disputes.slice(0, 5), [], `${disputes.length} disputes`);
  const share = rejected / records.length;
  assert.ok(share > 0.1 && share < 0.9, `both verdicts are well represented; ${share} were rejected`);
}

test("/v1/schema is the file in schema/", async () => {
  assert.equal(assertOk(await worker.send("/v1/schema")).text, schemaText);
});

test("FORGE's sample records fit the schema", () => {
  for (const record of samples) assert.ok(isValid(record), ajv.errorsText(isValid.errors));
});

for (const file of filesIn("valid")) {
  test(`both accept valid/${file}`, async () => {
    const text = example(`valid/${file}`);
    assert.ok(isValid(JSON.parse(text)), ajv.errorsText(isValid.errors));
    assertFields(assertOk(await worker.dryRun(text)).json, { accepted: 1, rejected: 0 });
  });
}

// Each is named <form>-<field>-<fault>.json.
for (const file of filesIn("invalid")) {
  test(`both reject invalid/${file}`, async () => {
    const text = example(`invalid/${file}`);
    assert.equal(isValid(JSON.parse(text)), false);
    const reply = await worker.dryRun(text);
    assertError(reply, 400);
    assert.equal(reply.json.errors[0]?.field.replace(/\[\d+\]/, ""), file.split("-")[1]);
  });
}

test("both give the same verdict on 20,000 mutated records", async () => {
  const random = new Random(1);
  await assertAgreement(times(20_000, () => mutate(random, seeds)));
});

test("both give the same verdict on 10,000 misspellings of a timestamp", async () => {
  const random = new Random(2);
  // The schema's description names leap years as beyond it.
  const spellings = times(10_000, () => nearMiss(random, "timestamp")).filter((text) => !/02-?29/.test(text));
  await assertAgreement(spellings.map((timestamp) => ({ ...samples[0], timestamp })));
});

test("both accept 1,000 misspellings of a version", async () => {
  const random = new Random(2);
  const records = times(1000, () => ({ ...samples[0], forge_version: nearMiss(random, "forge_version") }));
  assert.ok(records.every((record) => isValid(record)));
  assertFields((await worker.dryRun(records)).json, { accepted: 1000 });
});
