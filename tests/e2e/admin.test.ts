// Who may use the admin routes, and what they refuse.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN_TOKEN, assertError, assertFields, assertOk, type Api } from "./support/api.ts";
import type { Feed } from "./support/documents.ts";
import type { Reply } from "./support/http.ts";
import { CROWD, flat, flats } from "./support/records.ts";
import { sharedWorker, workerFor } from "./support/worker.ts";

const worker = await sharedWorker({ MIN_SOURCES: "5", CACHE_SECONDS: "3600" });
await worker.storeAndAnalyze([...flats(CROWD), flat({ lanes_failed: ["rare_lane"] })]);
const { cluster_id } = await worker.clusterIn("schema_enforcer");

const ROUTES = [
  ["POST", "analyze"],
  ["GET", "clusters"],
  ["PATCH", `clusters/${cluster_id}`],
  ["GET", "export"],
  ["POST", "import"],
] as const;

const listed = async () => assertOk(await worker.admin<Feed>("GET", "clusters")).json.clusters;

function assertPrivate({ headers }: Reply): void {
  assert.equal(headers["cache-control"], "no-store");
  assert.deepEqual(
    Object.keys(headers).filter((name) => name.startsWith("access-control-")),
    [],
  );
}

async function assertRefuses(api: Api, authorizations: (string | undefined)[]): Promise<void> {
  for (const authorization of authorizations) {
    for (const [method, path] of ROUTES) {
      const headers = { origin: "https://reader.example", ...(authorization && { authorization }) };
      const body = method === "GET" ? undefined : { status: "muted" };
      const reply = await api.send(`/v1/admin/${path}?token=${ADMIN_TOKEN}`, { method, headers, body });
      assertError(reply, 401);
      assertPrivate(reply);
    }
  }
}

test("without the exact token every admin route refuses, and changes nothing", async () => {
  await worker.store(flat());
  const nearly = [ADMIN_TOKEN.slice(0, -1), `${ADMIN_TOKEN}x`, ADMIN_TOKEN.toUpperCase(), ""];
  await assertRefuses(worker, [undefined, ADMIN_TOKEN, `Basic ${ADMIN_TOKEN}`, ...nearly.map((it) => `Bearer ${it}`)]);
  assert.equal((await worker.rawKeys()).length, 1);
  assertFields((await listed())[0], { cluster_id, status: "open" });
});

for (const [name, token] of Object.entries({ unset: undefined, empty: "" })) {
  test(`with ADMIN_TOKEN ${name} every admin route refuses`, async (t) => {
    const locked = await workerFor(t, { ADMIN_TOKEN: token });
    await assertRefuses(locked, [undefined, "Bearer", "Bearer ", "Bearer undefined", `Bearer ${ADMIN_TOKEN}`]);
  });
}

test("admin replies are never cached, and no other origin may ask for them", async () => {
  for (const [method, path] of ROUTES) {
    assertPrivate(await worker.admin(method, path, method === "GET" ? undefined : {}));
    const preflight = await worker.admin("OPTIONS", path);
    assertError(preflight, 405);
    assertPrivate(preflight);
    assert.match(preflight.headers.allow ?? "", new RegExp(method));
  }
});

test("the admin feed has the unpublished clusters, and reading it leaves none in the public cache", async () => {
  const hidden = (await listed()).find(({ top_lanes_failed }) => top_lanes_failed.includes("rare_lane"));
  assert.ok(hidden);
  assertOk(await worker.admin("GET", `clusters/${hidden.cluster_id}`));

  assert.equal((await worker.get<Feed>("/v1/feed")).clusters.length, 1);
  const withheld = await worker.send(`/v1/clusters/${hidden.cluster_id}`);
  assertError(withheld, 404);
  assert.equal(withheld.text, (await worker.send("/v1/clusters/c0")).text, "withheld looks like unknown");
});

test("a bad triage is refused by field, and changes nothing", async () => {
  const before = await listed();
  const patches: [unknown, RegExp][] = [
    [{ status: "regressed" }, /status/],
    [{ status: "fixed" }, /fixed_in/],
    [{ status: "fixed", fixed_in: "soon" }, /fixed_in/],
    [{ status: "muted", issue_url: "javascript:void(0)" }, /issue_url/],
    [{ status: "muted", note: "x".repeat(1001) }, /note/],
    [{ status: "muted", notes: "misspelt" }, /fields/],
    ["status=muted", /JSON/],
  ];
  for (const [patch, message] of patches) {
    assertError(await worker.admin("PATCH", `clusters/${cluster_id}`, patch), 400, message);
  }
  assertError(await worker.admin("PATCH", "clusters/c0", { status: "muted" }), 404);
  assert.deepEqual(
    (await listed()).map(({ status }) => status),
    before.map(({ status }) => status),
  );
});
