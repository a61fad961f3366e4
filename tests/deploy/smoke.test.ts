// `make smoke` against the real Worker, directly and behind a proxy that breaks it.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { freePort, startLocalService, type LocalService } from "../../cli/local-service.ts";
import { ROOT } from "../../scripts/root.ts";
import { failed, Project, succeeded } from "./support/project.ts";
import { serve } from "./support/serve.ts";

const storage = mkdtempSync(join(tmpdir(), "forge-telemetry-smoke-"));
let service: LocalService;

before(async () => {
  const PROJECTS = JSON.stringify([{ name: "mycli", id: 0, modules: ["mycli"] }]);
  const vars = { MIN_SOURCES: "1", CACHE_SECONDS: "0", ADMIN_TOKEN: "secret", PROJECTS };
  service = await startLocalService({ storage, vars });
});

after(async () => {
  await service.stop();
  rmSync(storage, { recursive: true });
});

async function stats(product: string): Promise<{ records_collected: number; failure_clusters: number }> {
  return (await fetch(`${service.url}/v1/stats?product=${product}`)).json();
}

test("passes on an empty service and on one with data, and adds to neither", async (t) => {
  const project = new Project(t, service.url);
  const collected = async () => [
    (await stats("forge")).records_collected,
    (await stats("vibe-tools")).records_collected,
    (await stats("mycli")).records_collected,
  ];
  assert.match(succeeded(await project.make(["smoke", `URL=${service.url}/`])).stdout, /All \d+ checks passed/);
  await service.fireCron();
  assert.deepEqual(await collected(), [0, 0, 0]);

  const body = readFileSync(join(ROOT, "schema/examples/flat-record.json"), "utf8");
  assert.equal((await fetch(`${service.url}/v1/ingest`, { method: "POST", body })).status, 200);
  await service.fireCron();
  assert.equal((await stats("forge")).failure_clusters, 1);
  succeeded(await project.make(["smoke", `URL=${service.url}`]));
  assert.deepEqual(await collected(), [1, 0, 0]);
});

test("asks for every path in the service's OpenAPI document", async (t) => {
  const asked: string[] = [];
  const proxy = await serve((request) => {
    asked.push(new URL(request.url).pathname);
    return forward(request);
  });
  t.after(proxy.close);
  succeeded(await new Project(t, proxy.url).make(["smoke", `URL=${proxy.url}`]));

  const paths = Object.keys((await (await fetch(`${service.url}/v1/openapi.json`)).json()).paths);
  const wasAsked = (path: string) =>
    asked.some((seen) => RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}/?$`).test(seen));
  assert.ok(paths.length > 0);
  assert.deepEqual(
    paths.filter((path) => !wasAsked(path)),
    [],
  );
});

test("waits while the service rebuilds its index", async (t) => {
  let readyAt = Infinity;
  const error = { code: "rebuilding", message: "the index is being rebuilt" };
  const proxy = await serve((request) => {
    if (!request.url.includes("/v1/stats")) return forward(request);
    readyAt = Math.min(readyAt, Date.now() + 1500);
    return Date.now() < readyAt ? Response.json({ error }, { status: 503 }) : forward(request);
  });
  t.after(proxy.close);
  const { output } = succeeded(await new Project(t, proxy.url).make(["smoke", `URL=${proxy.url}`]));
  assert.match(output, /Waiting for the service to rebuild/);
});

test("names each thing that is broken, and nothing else", async (t) => {
  const fatal = { status: "fatal", components: { storage: { status: "fatal", detail: "R2 is down" } } };
  const faults: Record<string, [Response, RegExp]> = {
    "/v1/health": [Response.json(fatal, { status: 503 }), /storage is fatal: R2 is down/],
    "/v1/insights": [Response.json({}), /missing headers: Access-Control-Allow-Origin, Cache-Control, ETag/],
    "/v1/schema": [
      new Response("<html>", { headers: { "Content-Type": "text/html" } }),
      /expected JSON, got text\/html/,
    ],
    "/v1/feed/atom.xml": [new Response("hello"), /not an Atom feed/],
    "/v1/ingest": [new Response("error code: 1010", { status: 403 }), /got 403.*Browser Integrity Check/],
    "/v1/records": [Response.json({ accepted: 1, rejected: 1 }), /unexpected JSON: rejected/],
    "/api/pipeline": [new Response(null, { status: 302, headers: { Location: "/login" } }), /got 302: \/login/],
    "/v1/lookup/": [Response.json({}), /unexpected JSON: known/],
    "/v1/admin/export": [Response.json({ ledger: "unpublished" }), /anyone can use it/],
  };
  const proxy = await serve(
    (request) => faults[new URL(request.url).pathname.replace(/(?<=lookup\/).*/, "")]?.[0] ?? forward(request),
  );
  t.after(proxy.close);

  const outcome = await new Project(t, proxy.url).make(["smoke", `URL=${proxy.url}`]);
  const failures = failed(outcome, /error: 9 of \d+ checks failed/).stdout.match(/^FAIL.*/gm) ?? [];
  for (const [path, [, message]] of Object.entries(faults)) {
    assert.match(failures.find((line) => line.includes(path)) ?? `${path} passed`, message);
  }
  assert.doesNotMatch(outcome.output, /unpublished/);
});

test("explains a missing, malformed or dead URL", async (t) => {
  const dead = `http://127.0.0.1:${await freePort()}`;
  const project = new Project(t, dead);
  failed(await project.make(["smoke"]), /URL is missing/);
  failed(await project.make(["smoke", `URL=${dead.replace("http://", "")}`]), /URL must be http/);
  failed(await project.make(["smoke", `URL=${dead}/v1/ingest`]), /with no path/);
  failed(await project.make(["smoke", `URL=${dead}`]), /cannot be reached.*ECONNREFUSED/);
});

async function forward(request: Request): Promise<Response> {
  const { pathname, search } = new URL(request.url);
  return fetch(service.url + pathname + search, {
    method: request.method,
    // fetch would inflate a compressed reply and leave its Content-Encoding.
    headers: { "Accept-Encoding": "identity" },
    body: request.body && (await request.text()),
  });
}
