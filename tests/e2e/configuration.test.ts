// The promises of privacy and retention that rest on configuration rather than on code.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parse } from "smol-toml";
import type { Unstable_RawConfig } from "wrangler";
import { readStage } from "../../cli/cloudflare/stage.ts";
import { ROOT } from "../../scripts/root.ts";
import { assertFields } from "./support/api.ts";
import { flat } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";

interface LifecycleRule {
  enabled: boolean;
  conditions: { prefix: string };
  deleteObjectsTransition: { condition: unknown };
}

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");
const top = parse(read("wrangler.toml")) as Unstable_RawConfig;

// An environment's own table replaces the top-level one whole.
const environments = [
  ["the top level of wrangler.toml", top],
  ...Object.entries(top.env ?? {}).map(([name, own]) => [`env.${name}`, { ...top, ...own }] as const),
  ["a stage derived from wrangler.toml", readStage("staging").config],
] as const;

for (const [name, config] of environments) {
  test(`${name} switches off, by name, all that records requests`, () => {
    const { enabled, logs, traces, issues } = config.observability ?? {};
    const switches = [enabled, logs?.enabled, logs?.invocation_logs, traces?.enabled, issues?.enabled, config.logpush];
    assert.deepEqual(switches, [false, false, false, false, false, false]);
    assertFields(config, { tail_consumers: undefined, streaming_tail_consumers: undefined, send_metrics: false });
  });

  test(`${name} runs the cron and holds no admin token`, () => {
    assert.ok(config.triggers?.crons?.length);
    assert.equal(config.vars?.ADMIN_TOKEN, undefined);
  });
}

test("r2-lifecycle.json expires records after 90 days, and snapshots after 7", async (t) => {
  const worker = await workerFor(t);
  await worker.storeAndAnalyze(flat());
  await worker.fireCron();
  await worker.store(flat());
  const keys = await worker.keys();
  assert.deepEqual([...new Set(keys.map((key) => key.split("/")[0]))], ["raw", "snapshots"]);

  const { rules } = JSON.parse(read("r2-lifecycle.json")) as { rules: LifecycleRule[] };
  for (const key of keys) {
    const rule = rules.find(({ enabled, conditions }) => enabled && key.startsWith(conditions.prefix));
    const days = key.startsWith("raw/") ? 90 : 7;
    assert.deepEqual(rule?.deleteObjectsTransition.condition, { type: "Age", maxAge: days * 86_400 }, key);
  }
});
