// RATE_LIMIT records a minute for each source address and project. Each test has addresses of its own.
import assert from "node:assert/strict";
import { Agent } from "node:http";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { assertError, assertFields, assertOk, from } from "./support/api.ts";
import type { Reply } from "./support/http.ts";
import { flat, flats, times, vibeEvent } from "./support/records.ts";
import { sharedWorker, workerFor } from "./support/worker.ts";
import { wranglerDevFor } from "./support/wrangler-dev.ts";

const LIMIT = 10;

const worker = await sharedWorker({ RATE_LIMIT: String(LIMIT) });

function assertLimited(reply: Reply): void {
  assertError(reply, 429);
  assert.match(reply.headers["retry-after"] ?? "", /^[1-9]\d*$/);
  assert.ok(Number(reply.headers["retry-after"]) <= 60);
}

const exhaust = (address: string) => worker.store(flats(LIMIT), from(address));
const oneMore = (address: string) => worker.post(flat(), from(address));

describe("the allowance", () => {
  test("is counted in records, across the routes of one project", async () => {
    await worker.store(flats(6), from("192.0.2.1"));
    await worker.store(flats(4), from("192.0.2.1"), "/v1/ingest");
    assertLimited(await oneMore("192.0.2.1"));
    await worker.store(
      times(LIMIT, () => vibeEvent()),
      from("192.0.2.1"),
      "/api/pipeline",
    );
    assertLimited(await worker.post(vibeEvent(), from("192.0.2.1"), "/api/pipeline"));
  });

  test("is exact when requests race", async () => {
    const replies = await Promise.all(times(3 * LIMIT, () => oneMore("192.0.2.2")));
    const count = (status: number) => replies.filter((reply) => reply.status === status).length;
    assert.deepEqual([count(200), count(429)], [LIMIT, 2 * LIMIT]);
  });

  test("is not used by a refused batch, which stores nothing", async () => {
    await worker.store(flats(7), from("192.0.2.3"));
    const before = await worker.rawKeys();
    for (const size of [4, LIMIT + 1]) {
      const reply = await worker.post(flats(size), from("192.0.2.3"));
      assertLimited(reply);
      assert.equal(reply.json.accepted, 0);
    }
    assert.deepEqual(await worker.rawKeys(), before);
    await worker.store(flats(3), from("192.0.2.3"));
  });

  test("is not used by dry runs, and does not hold back reads", async () => {
    assertOk(await worker.dryRun(flats(LIMIT), from("192.0.2.4")));
    await exhaust("192.0.2.4");
    assertOk(await worker.send("/v1/stats", from("192.0.2.4")));
  });

  test("is remembered after 15 idle seconds, when the platform drops an idle object's memory", async () => {
    await exhaust("192.0.2.5");
    await sleep(15_000);
    const reply = await oneMore("192.0.2.5");
    assertLimited(reply);
    assert.ok(Number(reply.headers["retry-after"]) <= 46, "Retry-After counts down");
  });
});

describe("a source", () => {
  test("is one IPv4 address, however it is written", async () => {
    await exhaust("198.51.100.1");
    assertLimited(await oneMore("::ffff:198.51.100.1"));
    assertOk(await oneMore("198.51.100.2"));
  });

  test("is one IPv6 /64", async () => {
    await exhaust("2001:db8:0:2::1");
    assertLimited(await oneMore("2001:DB8:0000:2:ffff:ffff:ffff:ffff"));
    assertOk(await oneMore("2001:db8:0:3::1"));
  });

  test("is named by CF-Connecting-IP alone", async () => {
    const claiming = (real: string, claimed: string) => {
      const names = ["x-forwarded-for", "x-real-ip", "true-client-ip", "cf-connecting-ipv6"];
      const claims = Object.fromEntries(names.map((name) => [name, claimed]));
      return worker.post(flat(), { headers: { ...claims, forwarded: `for=${claimed}`, "cf-connecting-ip": real } });
    };
    await exhaust("203.0.113.1");
    assertLimited(await claiming("203.0.113.1", "203.0.113.2"));
    assertOk(await claiming("203.0.113.3", "203.0.113.1"));
  });
});

test("the largest requests that may share a write do, and are still limited", async (t) => {
  const limited = await workerFor(t, { RATE_LIMIT: "200" });
  // Four records with these lanes are stored in just under 16 KiB.
  const lanes_executed = times(57, (lane) => String(lane).padEnd(64, "x"));
  const replies = await Promise.all(times(51, () => limited.post(flats(4, { lanes_executed }), from("192.0.2.1"))));
  assert.deepEqual(replies.map(({ status }) => status).sort(), [...times(50, () => 200), 429]);
  const { objects } = await (await limited.bucket()).list({ prefix: "raw/" });
  assert.ok(objects.length < 25, `${objects.length} objects`);
  assert.ok(objects.reduce((bytes, { size }) => bytes + size, 0) > 50 * 16_000);
  assertFields(await limited.stats(), { records_pending: 200 });
});

test("the default is 1,000 records a minute", async (t) => {
  const usual = await workerFor(t, { RATE_LIMIT: undefined });
  await usual.store(flats(1000));
  assertLimited(await usual.post(flat()));
});

test("RATE_LIMIT=0 turns the limit off", async (t) => {
  const open = await workerFor(t, { RATE_LIMIT: "0" });
  for (let batch = 0; batch < 3; batch++) await open.store(flats(1000));
});

test("under wrangler dev, refusing a large body does not break the next request", async (t) => {
  const { api } = await wranglerDevFor(t, { RATE_LIMIT: String(LIMIT) });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  t.after(() => agent.destroy());
  const [tooLarge, tooMany] = [" ".repeat(6 * 1024 * 1024), JSON.stringify(flats(1000))];
  const refusals = [
    [413, tooLarge, {}],
    [413, tooLarge, { chunked: true }],
    [429, tooMany, {}],
    [415, tooMany, { headers: { "content-encoding": "zstd" } }],
    [405, tooMany, { method: "PUT" }],
  ] as const;

  let sent = 0;
  for (let round = 0; round < 4; round++) {
    for (const [status, body, sending] of refusals) {
      assertError(await api.post(body, { ...sending, agent }), status);
      await api.store(flat(), { ...from(`192.0.2.${++sent}`), agent });
    }
  }
  assertFields(await api.stats(), { records_collected: sent });
});
