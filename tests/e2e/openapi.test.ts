// Schemathesis generates requests from /v1/openapi.json, and checks each reply against it.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { ROOT } from "../../scripts/root.ts";
import { ADMIN_TOKEN } from "./support/api.ts";
import { example } from "./support/records.ts";
import { scratchDirectory } from "./support/storage.ts";
import { workerFor } from "./support/worker.ts";

test("the service does what its OpenAPI document says", async (t) => {
  const worker = await workerFor(t);
  assert.deepEqual(
    await worker.get("/v1/openapi.json"),
    JSON.parse(readFileSync(join(ROOT, "schema/openapi.json"), "utf8")),
  );
  // With data, every list in a reply has entries to check.
  await worker.store(example("flat-record.json"));
  await worker.store(example("vibe-tools-event.json"), {}, "/api/pipeline");
  await worker.storeAndAnalyze(example("nested-batch.json"));

  const config = ["--config-file", join(import.meta.dirname, "schemathesis.toml")];
  const run = ["run", `${worker.url}/v1/openapi.json`, "--header", `Authorization: Bearer ${ADMIN_TOKEN}`];
  const schemathesis = spawn(join(ROOT, ".venv/bin/schemathesis"), [...config, ...run], {
    cwd: scratchDirectory(),
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [report, [status]] = await Promise.all([text(schemathesis.stdout), once(schemathesis, "exit")]);
  assert.equal(status, 0, report);
});
