// /api/pipeline: the vibe-tools CLI's events, as a second product.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { assertError, assertFields, assertOk, type Api } from "./support/api.ts";
import type { Trends } from "./support/documents.ts";
import { readAtom } from "./support/parsers.ts";
import { example, flat, times, VIBE_FAILURE, vibeEvent, type Fields } from "./support/records.ts";
import { workerFor } from "./support/worker.ts";

const PRODUCT = "vibe-tools";

const post = (api: Api, body: unknown) =>
  api.post(body, { headers: { "content-type": "application/json" } }, "/api/pipeline");

async function report(api: Api, events: unknown[]): Promise<void> {
  for (const event of events) assertFields(assertOk(await post(api, event)).json, { success: true, accepted: 1 });
  await api.analyze();
}

/** The two events that one failed command sends. */
function failure(changes: Fields = {}, sender = 0): unknown[] {
  const executed = vibeEvent({ ...VIBE_FAILURE, ...changes }, sender);
  const { userId, sessionId, timestamp, toolVersion, command, errorType } = executed.data;
  const shared = { userId, sessionId, timestamp, toolVersion, command, errorType };
  return [executed, { data: { ...shared, eventName: "command_error", errorMessage: "Request failed\n  at line 2" } }];
}

test("the sample event is answered with success and becomes a cluster", async (t) => {
  const worker = await workerFor(t);
  await report(worker, [example("vibe-tools-event.json")]);
  const [cluster, ...others] = await worker.clusters(PRODUCT);
  assert.deepEqual(others, []);
  assertFields(cluster, {
    record_count: 1,
    failure_class_distribution: { providererror: 1 },
    model_distribution: { "vendor/model-a:free": 1 },
    forge_version_counts: { "0.63.0": 1 },
  });
});

test("a failure's two events count once: in either order, across analyses, and when resent", async (t) => {
  const worker = await workerFor(t);
  const [first, second, third] = [failure(), failure(), failure()];
  await report(worker, [...first, ...second.toReversed(), third[0]]);
  await report(worker, [third[1], ...first]);
  assertFields(await worker.stats(PRODUCT), { records_collected: 3, records_analyzed: 3, failures: 3 });
  assertFields((await worker.clusters(PRODUCT))[0], { record_count: 3 });
});

test("two commands of one session both count", async (t) => {
  const worker = await workerFor(t);
  const sessionId = randomUUID();
  const at = (timestamp: string) => vibeEvent({ sessionId, timestamp });
  await report(worker, [at("2026-12-21T10:14:07.311Z"), at("2026-12-21T10:14:07.912Z")]);
  assertFields(await worker.stats(PRODUCT), { records_analyzed: 2, duplicates_dropped: 0 });
});

test("stats give runs, failure rates, durations and tokens by command, provider and model", async (t) => {
  const worker = await workerFor(t);
  const plan = { command: "plan", provider: undefined, model: undefined, promptTokens: undefined };
  await report(worker, [
    ...times(3, (sender) => vibeEvent({}, sender)),
    ...failure({ completionTokens: 0 }),
    vibeEvent({ ...plan, completionTokens: undefined, thinkingProvider: "provider-b", thinkingModel: "model-c" }),
  ]);

  const { usage } = await worker.stats(PRODUCT);
  const repo = { runs: 4, failures: 1, failure_rate: 0.25, prompt_tokens: 7200, completion_tokens: 210 };
  for (const row of [usage?.commands.repo, usage?.providers["provider-a"], usage?.models["vendor/model-b:free"]]) {
    assertFields(row, repo);
    assert.equal(row?.duration_ms?.p50, 5000);
  }
  for (const row of [usage?.commands.plan, usage?.providers["provider-b"], usage?.models["model-c"]]) {
    assertFields(row, { runs: 1, failures: 0 });
  }
  assertFields(usage?.total, { runs: 5, failure_rate: 0.2, prompt_tokens: 7200 });
  const { points } = await worker.get<Trends>(`/v1/feed/trends.json?product=${PRODUCT}`);
  assert.ok(points.every(({ failure_rate }) => failure_rate !== null));
});

test("failures cluster by command and error type", async (t) => {
  const worker = await workerFor(t);
  const causes = [{}, { errorType: "FileError" }, { command: "ask" }];
  await report(worker, causes.flatMap((cause, n) => times(n + 1, (sender) => failure(cause, sender))).flat());
  assert.deepEqual((await worker.clusters(PRODUCT)).map(({ record_count }) => record_count).sort(), [1, 2, 3]);
});

test("the two products never mix, even where their failures look the same", async (t) => {
  const worker = await workerFor(t);
  const alike = { content_type: "repo", failure_class: "ProviderError", lanes_failed: [] };
  await worker.store([flat(alike), flat(alike)]);
  await worker.store(vibeEvent(VIBE_FAILURE), {}, "/api/pipeline");
  const expected = Object.entries({ forge: 2, [PRODUCT]: 1 });
  for (const [product, count] of expected) assertFields(await worker.stats(product), { records_pending: count });

  await worker.analyze();
  const ids = new Set<string>();
  for (const [product, count] of expected) {
    assertFields(await worker.stats(product), { records_analyzed: count, failure_clusters: 1 });
    const [cluster] = await worker.clusters(product);
    assertFields(cluster, { record_count: count });
    const atom = await readAtom(worker, `?product=${product}`);
    assert.equal(atom.entries.length, 1);
    for (const id of [cluster!.cluster_id, atom.id, atom.entries[0]!.id]) ids.add(id);
  }
  assert.equal(ids.size, 6);
});

test("an event with an unchecked flag is kept, since the CLI never retries", async (t) => {
  const worker = await workerFor(t);
  await report(worker, [vibeEvent({ model: "my favourite model", provider: "", options: { timeout: null } })]);
  assertFields(await worker.stats(PRODUCT), { records_analyzed: 1, models: {} });
});

test("what is not an event gets 400 and no success", async (t) => {
  const worker = await workerFor(t);
  const bodies: [unknown, RegExp][] = [
    [{}, /data/],
    [flat(), /data/],
    [vibeEvent({ eventName: "page_view" }), /data\.eventName/],
    [vibeEvent({ command: undefined }), /data\.command/],
    ["not json", /JSON/],
  ];
  for (const [body, message] of bodies) {
    const reply = await post(worker, body);
    assertError(reply, 400, message);
    assert.equal(reply.json.success, false);
  }
  assertError(await worker.post(vibeEvent()), 400);
  assert.deepEqual(await worker.rawKeys(), []);
});
