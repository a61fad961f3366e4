// What every public read promises over HTTP.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertError, assertOk } from "./support/api.ts";
import { clearOfTheHour, until } from "./support/clock.ts";
import type { Stats } from "./support/documents.ts";
import { flat, flats } from "./support/records.ts";
import { fixedRoutes, PRODUCTS } from "./support/routes.ts";
import { sharedWorker, workerFor } from "./support/worker.ts";

const ORIGIN = { origin: "https://reader.example" };

await clearOfTheHour();
const worker = await sharedWorker();
await worker.storeAndAnalyze(flats(3));
const clusterRoute = `/v1/clusters/${(await worker.clusters())[0]!.cluster_id}`;

function mediaType(route: string): RegExp {
  if (route.endsWith("atom.xml")) return /^application\/atom\+xml/;
  return route.endsWith("metrics") ? /^text\/plain/ : /^application\/(schema\+)?json/;
}

for (const route of [...fixedRoutes(), clusterRoute]) {
  describe(route === clusterRoute ? "/v1/clusters/{id}" : route, () => {
    test("GET and HEAD allow any origin, and carry the same ETag and Cache-Control", async () => {
      const get = assertOk(await worker.send(route, { headers: ORIGIN }));
      const head = assertOk(await worker.send(route, { method: "HEAD", headers: ORIGIN }));
      assert.match(get.headers["content-type"] ?? "", mediaType(route));
      assert.match(get.headers.etag ?? "", /^(W\/)?".+"$/);
      assert.equal(get.headers["access-control-allow-origin"], "*");
      assert.equal(get.headers["set-cookie"], undefined);
      for (const name of ["content-type", "etag", "cache-control", "access-control-allow-origin"]) {
        assert.ok(head.headers[name], name);
        assert.equal(head.headers[name], get.headers[name], name);
      }
    });

    test("If-None-Match gives 304 for its tag, strong, weak or listed, and for no other", async () => {
      const etag = (await worker.send(route)).headers.etag!;
      const ask = (tags: string, method = "GET") => worker.send(route, { method, headers: { "if-none-match": tags } });
      for (const tags of [etag, `W/${etag}`, `"older", ${etag}`, `W/"older",W/${etag} , "newer"`, "*"]) {
        const { status, headers } = await ask(tags);
        assert.deepEqual([status, headers.etag, headers["access-control-allow-origin"]], [304, etag, "*"], tags);
        assert.ok(headers["cache-control"]);
      }
      assert.equal((await ask(etag, "HEAD")).status, 304);
      assertOk(await ask(`"older", ${etag.slice(0, -2)}"`));
    });

    test("a wrong method gets 405 with Allow, and an unknown product 400", async () => {
      for (const method of ["POST", "PUT", "PATCH", "DELETE"]) {
        const reply = await worker.send(route, { method, body: "{}" });
        assertError(reply, 405);
        assert.match(reply.headers.allow ?? "", /GET, HEAD/);
      }
      assertError(await worker.send(`${route}?product=unknown`), 400, /product/);
    });
  });
}

test("the dashboard answers GET, HEAD and If-None-Match, and a wrong method with 405", async () => {
  const page = assertOk(await worker.send("/"));
  assert.match(page.headers["content-type"] ?? "", /^text\/html/);
  assert.ok(page.headers["cache-control"]);
  assert.equal(assertOk(await worker.send("/", { method: "HEAD" })).headers.etag, page.headers.etag);
  assert.equal((await worker.send("/", { headers: { "if-none-match": page.headers.etag! } })).status, 304);
  const refused = await worker.send("/", { method: "POST", body: flat() });
  assertError(refused, 405);
  assert.match(refused.headers.allow ?? "", /GET, HEAD/);
});

test("the dashboard allows any origin", async () => {
  assert.equal((await worker.send("/", { headers: ORIGIN })).headers["access-control-allow-origin"], "*");
});

test("a browser's preflight lets a page send If-None-Match and read the ETag", async () => {
  const asking = { "access-control-request-method": "GET", "access-control-request-headers": "if-none-match" };
  const { status, headers } = await worker.send("/v1/feed", { method: "OPTIONS", headers: { ...ORIGIN, ...asking } });
  assert.deepEqual([status, headers["access-control-allow-origin"]], [204, "*"]);
  assert.match(headers["access-control-allow-headers"] ?? "", /if-none-match/i);
  assert.match((await worker.send("/v1/feed")).headers["access-control-expose-headers"] ?? "", /etag/i);
});

test("what does not exist gets 404 as JSON that any origin may read", async () => {
  const routes = ["/nothing", "/v1", "/v1/nothing", "/v2/stats", "/v1/stats/more", "/api/nothing", "/v1/clusters"];
  const documents = ["clusters/c0", `clusters/${"0".repeat(16)}`, "reports/1999-Q1.json", "reports/2026-Q5.json"];
  for (const route of [...routes, ...documents.map((name) => `/v1/${name}`), `${clusterRoute}?product=vibe-tools`]) {
    const reply = await worker.send(route, { headers: ORIGIN });
    assertError(reply, 404);
    assert.equal(reply.headers["access-control-allow-origin"], "*");
  }
});

test("a bad parameter gets 400 that names it, and an unknown one is ignored", async () => {
  const queries = ["limit=0", "limit=1001", "limit=-1", "limit=ten", "status=closed", "content_type=a%20b"];
  for (const route of [...queries.map((query) => `/v1/feed?${query}`), "/v1/feed/trends.json?interval=week"]) {
    assertError(await worker.send(route), 400, new RegExp(/\?(\w+)/.exec(route)![1]!));
  }
  assert.deepEqual(await worker.get("/v1/feed?utm_source=reader"), await worker.get("/v1/feed"));
});

describe("caching", () => {
  test("with CACHE_SECONDS=0 a change shows at once, under a new ETag", async (t) => {
    const fresh = await workerFor(t, { CACHE_SECONDS: "0" });
    const before = await fresh.send("/v1/stats");
    await fresh.store(flat());
    const after = assertOk(
      await fresh.send<Stats>("/v1/stats", { headers: { "if-none-match": before.headers.etag! } }),
    );
    assert.equal(after.json.records_collected, 1);
    assert.match(after.headers["cache-control"] ?? "", /no-cache|no-store|max-age=0/);
  });

  test("a read is served from the cache, which keeps products and queries apart", async (t) => {
    const fresh = await workerFor(t, { CACHE_SECONDS: "3600" });
    await fresh.storeAndAnalyze([flat({ lanes_failed: ["a"] }), flat({ lanes_failed: ["b"] })]);
    const first = await fresh.send<Stats>("/v1/stats");
    assert.match(first.headers["cache-control"] ?? "", /max-age=3600/);

    await fresh.store(flat());
    assert.equal((await fresh.send("/v1/stats")).text, first.text);
    const collected = await Promise.all(PRODUCTS.map(async (it) => (await fresh.stats(it)).records_analyzed));
    assert.deepEqual(collected, [2, 0]);
    assert.notDeepEqual(await fresh.get("/v1/feed?limit=1"), await fresh.get("/v1/feed?limit=2"));
  });

  test("a cached read expires by itself", async (t) => {
    const fresh = await workerFor(t, { CACHE_SECONDS: "1" });
    assert.equal((await fresh.stats()).records_collected, 0);
    await fresh.store(flat());
    await until(
      () => fresh.stats(),
      ({ records_collected }) => records_collected === 1,
    );
  });
});
