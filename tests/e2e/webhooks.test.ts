// Alerts, from workerd to a receiver on loopback.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertError, assertFields, assertOk } from "./support/api.ts";
import { until } from "./support/clock.ts";
import type { Health, Replies } from "./support/documents.ts";
import { PYTHON, run } from "./support/processes.ts";
import { receiverFor, type Received } from "./support/receiver.ts";
import { flats } from "./support/records.ts";
import { publicDocuments } from "./support/routes.ts";
import { search } from "./support/search.ts";
import { workerFor } from "./support/worker.ts";

const WEBHOOK_SECRET = `whsec_${Buffer.from("twenty-four bytes or more").toString("base64")}`;
const VERIFY = `
import json, sys, standardwebhooks
secret, body, headers = json.load(sys.stdin)
standardwebhooks.Webhook(secret).verify(body, headers)
`;

const message = ({ text }: Received) => JSON.parse(text) as Replies["WebhookMessage"];
const arrival = (received: Received[], count: number) => until(() => received.length >= count, Boolean);

async function isSigned({ text, headers }: Received): Promise<boolean> {
  return (await run([PYTHON, "-c", VERIFY], ".", {}, JSON.stringify([WEBHOOK_SECRET, text, headers]))).status === 0;
}

test("publication and regression are announced, signed, with what the feed shows", async (t) => {
  const { url, received } = await receiverFor(t);
  const worker = await workerFor(t, { WEBHOOK_URL: url, WEBHOOK_SECRET, PUBLIC_URL: "https://telemetry.example" });
  await worker.storeAndAnalyze(flats(3));
  await arrival(received, 1);
  const { cluster_id, title } = await worker.clusterIn("schema_enforcer");
  const [published] = received as [Received];
  assertFields(message(published), {
    id: published.headers["webhook-id"] as string,
    type: "cluster.published",
    product: "forge",
    url: `https://telemetry.example/#/clusters/${cluster_id}`,
  });
  assertFields(message(published).cluster, { cluster_id, title, record_count: 3 });
  assert.ok(await isSigned(published));
  assert.ok(!(await isSigned({ ...published, text: `${published.text} ` })));

  await worker.triage(cluster_id, { status: "fixed", fixed_in: ["0.3.9", "0.4.1"] });
  await worker.storeAndAnalyze(flats(3));
  await arrival(received, 2);
  assertFields(assertOk(await worker.admin<object>("POST", "webhook/test")).json, { delivered: true, status: 200 });
  assert.deepEqual(
    received.map((it) => message(it).type),
    ["cluster.published", "cluster.regressed", "test"],
  );
});

test("a refused message shows in health, and comes again with the same id after a restart", async (t) => {
  let status = 503;
  const { url, received } = await receiverFor(t, (_, response) => response.writeHead(status).end());
  const vars = { WEBHOOK_URL: `${url}/secret-path`, WEBHOOK_SECRET };
  const first = await workerFor(t, vars);
  await first.storeAndAnalyze(flats(3));
  const webhookIn = async (worker: typeof first) => (await worker.get<Health>("/v1/health")).components.webhook?.status;
  await until(
    () => webhookIn(first),
    (it) => it === "degraded",
  );
  const said = (await publicDocuments(first)).set("log", first.logs.join());
  assert.deepEqual(search(said, ["secret-path", WEBHOOK_SECRET]), []);
  await first.stop();

  status = 204;
  const second = await workerFor(t, vars, first.storage);
  await until(
    () => webhookIn(second),
    (it) => it === "ok",
  );
  assert.ok(received.length >= 2);
  assert.equal(new Set(received.map(({ headers }) => headers["webhook-id"])).size, 1);
  assert.ok(await isSigned(received.at(-1)!));
});

test("a receiver that never answers does not hold up the analysis", async (t) => {
  let isAbandoned = false;
  const { url, received } = await receiverFor(t, (_, response) => response.on("close", () => (isAbandoned = true)));
  const worker = await workerFor(t, { WEBHOOK_URL: url });
  await worker.storeAndAnalyze(flats(3));
  await arrival(received, 1);
  await worker.storeAndAnalyze(flats(3));
  assertFields(await worker.stats(), { records_analyzed: 6 });
  assert.ok(!isAbandoned, "the analysis ended while the first delivery still waited");
  await until(() => isAbandoned, Boolean);
});

test("a redirect is not followed", async (t) => {
  const elsewhere = await receiverFor(t);
  const { url } = await receiverFor(t, (_, response) => response.writeHead(307, { location: elsewhere.url }).end());
  const worker = await workerFor(t, { WEBHOOK_URL: url });
  assertFields((await worker.admin<object>("POST", "webhook/test")).json, { delivered: false, status: 307 });
  assert.deepEqual(elsewhere.received, []);
  assertError(await (await workerFor(t)).admin("POST", "webhook/test"), 409, /WEBHOOK_URL/);
});

test("a burst is one summary, in the words of a chat", async (t) => {
  const { url, received } = await receiverFor(t);
  const worker = await workerFor(t, { WEBHOOK_URL: url, WEBHOOK_FORMAT: "slack", PUBLIC_URL: "https://t.example" });
  const cause = (name: string) => flats(2, { content_type: name, lanes_executed: [name], lanes_failed: [name] });
  await worker.storeAndAnalyze([..."abcdefghijklmno"].flatMap(cause));
  await arrival(received, 1);
  assertFields(JSON.parse(received[0]!.text), { mrkdwn: false });
  assert.match(received[0]!.text, /15 new clusters.*https:\/\/t\.example/);
});

test("a user and a password in the URL are sent as Basic authentication", async (t) => {
  const { url, received } = await receiverFor(t);
  const worker = await workerFor(t, { WEBHOOK_URL: `${url.replace("//", "//ann:p%2Fss@")}/in` });
  assertFields((await worker.admin<object>("POST", "webhook/test")).json, { delivered: true });
  assert.deepEqual([received[0]!.path, received[0]!.headers.authorization], ["/in", `Basic ${btoa("ann:p/ss")}`]);
});

test("a project with too few users hears that something waits, and nothing of what", async (t) => {
  const { url, received } = await receiverFor(t);
  const vars = { MIN_SOURCES: "5", WEBHOOK_URL: url, WEBHOOK_WAITING: "true", PUBLIC_URL: "https://t.example" };
  await (await workerFor(t, vars)).storeAndAnalyze(flats(4));
  await arrival(received, 1);
  const { id, timestamp, ...rest } = message(received[0]!);
  assert.ok(id && timestamp);
  assert.deepEqual(rest, {
    type: "waiting",
    product: "forge",
    count: 1,
    text: "FORGE: 1 new cluster waits for sources.",
    url: "https://t.example/#/triage",
  });
});
