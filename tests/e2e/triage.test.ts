// A crash project at the default MIN_SOURCES: its routes, its list, changes of many clusters, and look-ups.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { documentationAddress } from "../../simulator/client.ts";
import { assertError, assertFields, assertOk, from } from "./support/api.ts";
import { CROWD } from "./support/records.ts";
import { sharedWorker } from "./support/worker.ts";

const worker = await sharedWorker({
  MIN_SOURCES: "5",
  PROJECTS: JSON.stringify([{ name: "mycli", id: 7, modules: ["mycli"] }]),
  DEFAULT_PRODUCT: "mycli",
});

function event(name, release, caller = "main") {
  const frames = [
    { module: "mycli.cli", function: caller, lineno: 3 },
    { module: "mycli.config", function: name, lineno: 42, filename: "mycli/config.py", context_line: "return a[b]" },
  ];
  const exception = { values: [{ type: "KeyError", stacktrace: { frames } }] };
  return { event_id: randomUUID(), platform: "python", release, exception };
}

async function crash(name, release, senders = CROWD, path = "/api/7/store/") {
  for (let sender = 0; sender < senders; sender++) {
    await worker.store(event(name, release, `caller${sender % 2}`), from(documentationAddress(sender)), path);
  }
}

const admin = async (method, path, body?) => assertOk(await worker.admin(method, path, body)).json;
const lookUp = async (name, release) => assertOk(await worker.post(event(name, release), {}, "/v1/lookup/7")).json;

await crash("old", "mycli-1.0.0");
await crash("old", "mycli/2.0.0", CROWD, "/behind/a/proxy/api/7/store");
await crash("first", "mycli@2.0.0");
await crash("second", "mycli@2.0.0");
await crash("rare", "mycli@2.0.0", 2);
await worker.analyze();

test("the clusters that are new in a release are listed, fixed at once, looked up, and put back", async () => {
  assertFields(await worker.get("/v1/feed?version=2.0.0"), { total: 3 });
  const { ids } = await admin("GET", "clusters?new_in=2.0.0&published=1&ids=1");
  assert.equal(ids.length, 2);
  const { change } = await admin("PATCH", "clusters", { ids, status: "fixed", fixed_in: "mycli@2.0.1" });
  assertFields(await lookUp("first", "2.0.0"), { known: true, status: "fixed", upgrade_to: "2.0.1" });
  assertError(await worker.admin("PATCH", `clusters/${ids[0]}`, { note: "Late.", revision: 0 }), 409);

  assert.deepEqual(await admin("POST", "undo", { ids, change }), { restored: 2, skipped: 0 });
  assertFields(await lookUp("first", "2.0.0"), { known: true, status: "open", upgrade_to: null });
});

test("a look-up counts nothing, and answers an unpublished crash like one never seen", async () => {
  const { records_collected } = await worker.stats("mycli");
  assert.deepEqual(
    [await lookUp("rare", "2.0.0"), await lookUp("never", "2.0.0")],
    [{ known: false }, { known: false }],
  );
  assertFields(await worker.stats("mycli"), { records_collected });
});

test("a split restores what a merge brought, and withdraw and delete say what they match", async () => {
  const [target, other] = (await admin("GET", "clusters?new_in=2.0.0&published=1&ids=1")).ids;
  const before = await admin("PATCH", `clusters/${other}`, { status: "muted", note: "Known." });
  const { merged, status } = await admin("POST", `clusters/${target}/merge`, { from: [other] });
  assert.equal(status, "open");
  assert.deepEqual(await admin("POST", `clusters/${target}/split`, { signatures: merged[0].signatures }), before);

  assertFields(await admin("POST", "withdraw?dry_run=1", { value: "rare" }), { withdrawn: false, matched: 1 });
  assertFields(await admin("POST", "delete", { ids: [other] }), { deleted: 1, records: CROWD, product: "mycli" });
  assertError(await worker.send(`/v1/clusters/${other}`), 404);
});
