// Sends a marker in every field, header and address, then searches all that the service stores and says.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { test } from "node:test";
import { assertError, assertOk, from } from "./support/api.ts";
import { DAY_MS, HOUR_MS, until } from "./support/clock.ts";
import type { Sending } from "./support/http.ts";
import { CROWD, deploymentId, flat, nested, times, VIBE_FAILURE, vibeEvent, type Fields } from "./support/records.ts";
import { publicDocuments } from "./support/routes.ts";
import { bucketContents, filesUnder, search, type Haystack } from "./support/search.ts";
import { workerFor } from "./support/worker.ts";

/** Starts every value that must never be stored. */
const SECRET = "zqsecret";
/** A label that is meant to be kept. Finding it shows that a search can succeed. */
const CONTROL = "zqcontrol";

const secret = (name: string) => `${SECRET}-${name}`;

/** What one sender posts, and the values in it that must never be stored though they cannot hold a marker. */
function sender(index: number) {
  const address = index % 2 ? `203.0.113.${100 + index}` : `2001:db8:5ec7:${index + 1}::e7`;
  const [flatId, nestedId, userId, sessionId] = times(4, () => randomUUID()) as [string, string, string, string];
  const time = Math.floor((Date.now() - DAY_MS) / HOUR_MS) * HOUR_MS + 1_234_567;
  const timestamp = new Date(time).toISOString();
  const common = { forge_version: `2.0.0+${SECRET}.local`, [secret("key")]: secret("value"), model: CONTROL };

  const records = [
    flat(
      {
        ...common,
        record_id: flatId,
        timestamp: time,
        structural_shape: {
          [`${SECRET} key`]: 1,
          text: `${SECRET} sentence`,
          list: [secret("list")],
          outer: { inner: { [secret("deep")]: secret("deep") } },
          bytes: 73_519_246,
        },
      },
      index,
    ),
    nested({
      ...common,
      record_id: nestedId,
      timestamp,
      content: { length: 86_420_975, hash: secret("hash"), text: secret("content") },
      loop: { convergence_threshold: secret("threshold") },
      lanes: [{ id: "T2", status: "ERROR", changes: secret("changes"), issues: [`${SECRET} found`, { SECRET }] }],
      result: { total_duration_ms: secret("duration"), output: secret("output") },
      environment: { python_version: `3.12.4 ${SECRET}`, forge_config_hash: secret("config"), host: secret("host") },
      failure_message: secret("message"),
    }),
  ];
  const event = { userId, sessionId, timestamp, ...VIBE_FAILURE, model: CONTROL, errorMessage: secret("error") };
  const options = { saveTo: secret("path"), reasoningEffort: secret("effort"), [secret("option")]: true };
  const events = [
    vibeEvent({ ...event, options, query: secret("query"), toolVersion: common.forge_version }),
    vibeEvent({ ...event, eventName: "command_error" }),
  ];

  const names = ["user-agent", "referer", "cookie", "authorization", "x-forwarded-for", "cf-ipcountry", "x-custom"];
  const headers = { ...Object.fromEntries(names.map((name) => [name, secret(name)])), "cf-connecting-ip": address };
  const sending: Sending = { headers: { ...headers, "content-type": `text/${SECRET}` } };
  const ids = [flatId, nestedId, userId, sessionId, deploymentId(index)];
  const exact = [timestamp.slice(0, 19), String(time), "73519246", "86420975"];
  return { records, events, sending, unmarked: [...ids, ...exact, address.replace("::e7", "")] };
}

function assertClean(haystack: Haystack, markers: string[], control = CONTROL): void {
  assert.notDeepEqual(search(haystack, [control]), [], `${control} is in none of ${[...haystack.keys()].join(", ")}`);
  assert.deepEqual(search(haystack, markers), []);
}

test("what is not allow-listed, though many senders agree on it,", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined, RATE_LIMIT: "5" });
  const senders = times(CROWD, sender);
  const markers = [SECRET, ...new Set(senders.flatMap(({ unmarked }) => unmarked))];

  for (const { records, events, sending } of senders) {
    await worker.store({ batch_id: secret("batch"), records }, sending, `/v1/records?${secret("query")}`);
    for (const event of events) await worker.store(event, sending, "/api/pipeline");
    // Refusals are where request data tends to be logged.
    assertError(await worker.post(`{"${SECRET}`, sending), 400);
    assertError(await worker.post(flat({ content_type: `${SECRET} type` }), sending), 400);
    assertError(await worker.post([...records, ...records], sending), 429);
    assertError(await worker.send(`/v1/${SECRET}`, sending), 404);
    assertError(await worker.send("/v1/admin/export", sending), 401);
    assertOk(await worker.send(`/v1/feed?${secret("query")}`, sending));
  }

  await t.test("is not in the raw objects in R2", async () => {
    assertClean(await bucketContents(worker), markers);
  });

  await t.test("is not in any public document", async () => {
    await worker.analyze();
    assertClean(await publicDocuments(worker), markers);
  });

  await t.test("is not in a snapshot or an export", async () => {
    await worker.fireCron();
    assertClean(await bucketContents(worker), markers);
    assertClean(new Map([["the export", assertOk(await worker.admin("GET", "export")).text]]), markers);
  });

  await t.test("is not in the log", async () => {
    await until(() => worker.logs.some((line) => line.includes("analyzed")), Boolean);
    await worker.stop();
    assertClean(new Map([["the log", worker.logs.join("\n")]]), markers, "analyzed");
  });

  await t.test("is not in the Durable Objects' SQLite files, or anywhere else on disk", () => {
    assertClean(filesUnder(join(worker.storage, "v3/do")), markers);
    assertClean(filesUnder(worker.storage), markers);
  });
});

test("a value that clients choose is named in public only once enough sources have sent it", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  const kinds = ["type", "class", "lane", "ran", "state", "model", "key", "shape", "issue", "os", "cmd", "via", "err"];
  const version = "77.88.99";
  const markers = [...kinds.map((kind) => `zqrare${kind}`), version];

  /** Some rare values make a cluster of their own, and the others join clusters that are public. */
  const sendRare = async (index: number) => {
    const inCommonCluster: Fields = {
      forge_version: version,
      model: "zqraremodel",
      lanes_executed: ["zqrareran"],
      lane_state_transitions: ["zqrarestate->failed"],
      structural_shape: { zqrarekey: 3, style: "zqrareshape" },
    };
    const alone = { content_type: "zqraretype", failure_class: "zqrareclass", lanes_failed: ["zqrarelane"] };
    const lanes = [{ id: "T2", status: "ERROR", duration_ms: 3, issues: ["zqrareissue"] }];
    const records = times(10, () => [
      flat(inCommonCluster, index),
      flat(alone, index),
      nested({ lanes, environment: { os_platform: "zqrareos" } }),
    ]);
    await worker.store(records.flat(), from(`192.0.2.${index}`));
    const event = { command: "zqrarecmd", provider: "zqrarevia", hasError: true, errorType: "zqrareerr" };
    await worker.store(vibeEvent(event, index), {}, "/api/pipeline");
  };

  for (let index = 100; index < 100 + CROWD; index++) {
    const records = [flat({}, index), nested({ lanes: [{ id: "T2", status: "ERROR" }] })];
    await worker.store(records, from(`192.0.2.${index}`));
  }
  for (let index = 0; index < 4; index++) await sendRare(index);
  await worker.analyze();

  assertClean(await publicDocuments(worker), markers, "schema_enforcer");
  assert.deepEqual((await worker.stats()).forge_versions, { "0.4.1": CROWD + 40, "2.0.0": CROWD + 40, other: 40 });
  assert.deepEqual((await worker.get<{ clusters: [] }>("/v1/feed?content_type=zqraretype")).clusters, []);

  for (let index = 4; index < CROWD; index++) await sendRare(index);
  await worker.analyze();

  const documents = await publicDocuments(worker);
  const stillWithheld = markers.filter((marker) => search(documents, [marker]).length === 0);
  assert.deepEqual(stillWithheld, []);
});

test("records without a deployment id count as one source for each network", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  for (let host = 1; host <= 40; host++) await worker.store(nested(), from(`2001:db8:0:1::${host}`));
  await worker.analyze();
  assert.equal((await worker.clusters()).length, 0);

  for (let network = 1; network <= CROWD; network++) await worker.store(nested(), from(`2001:db8:${network}::1`));
  await worker.analyze();
  assert.equal((await worker.clusters()).length, 1);
});

test("a published range is never one sender's extreme", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  const usual = times(CROWD, (index) => flat({ structural_shape: { hunk_count: 5 + (index % 2) } }, index));
  await worker.storeAndAnalyze([...usual, ...times(3, () => flat({ structural_shape: { hunk_count: 9 } }, 99))]);
  const { record_count, representative_shape } = await worker.clusterIn("schema_enforcer");
  assert.deepEqual([record_count, representative_shape.hunk_count_range], [CROWD + 3, [5, 6]]);
});
