// What `smoke` asks of an instance. Nothing here may store anything.
import { z } from "zod";
import { readPackageFile } from "../package.ts";
import { checkHealth } from "./health.ts";
import { expectJson, expectStatus, Report, ReportList, request, type Reply } from "./http.ts";

export interface Check {
  name: string;
  run(url: string): Promise<void>;
}

const UNKNOWN_ID = "0000000000000000";
const UNUSED_PROJECT_ID = 999_999_999;
const Cluster = z.object({ cluster_id: z.string(), record_count: z.number() });
const Feed = z.object({ clusters: z.array(Cluster), next: z.string().nullable() });
const Stats = z.object({ records_collected: z.number(), records_pending: z.number(), failure_clusters: z.number() });
const Refusal = z.object({ error: z.object({ code: z.string(), message: z.string() }) });
const Accepted = z.object({ accepted: z.number().min(1), rejected: z.literal(0) });
const Lookup = z.object({ known: z.boolean() });
const AnyObject = z.object({});
const OpenApi = z.object({ openapi: z.string(), paths: z.record(z.string(), z.looseObject({})) });
const Project = z.object({ name: z.string(), id: z.number().nullish() });
const ProjectList = z.object({ projects: z.tuple([Project], Project) });

const json = (shape: z.ZodType) => (reply: Reply) => void expectJson(reply, shape);
const text = (pattern: RegExp, what: string) => (reply: Reply) => {
  expectStatus(reply, 200);
  if (!pattern.test(reply.text)) throw new Error(`the reply is not ${what}`);
};

function page(path: string, verify: (reply: Reply) => void): Check {
  return { name: `GET ${path}`, run: async (url) => verify(await request(url + path)) };
}

/** A page that other sites and feed readers poll. */
function document(path: string, verify: (reply: Reply) => void): Check {
  return page(path, (reply) => {
    verify(reply);
    const missing = ["Access-Control-Allow-Origin", "Cache-Control", "ETag"].filter((name) => !reply.headers.has(name));
    if (missing.length > 0) throw new Error(`missing headers: ${missing.join(", ")}`);
  });
}

function dryRun(path: string, example: string, shape: z.ZodType): Check {
  return {
    name: `POST ${path}?dry_run=1`,
    async run(url) {
      const body = readPackageFile(`schema/examples/${example}`);
      expectJson(await request(`${url}${path}?dry_run=1`, { method: "POST", body }), shape);
    },
  };
}

/** Sends no body, so that even an unguarded route would have nothing to store. */
function refused(method: string, path: string): Check {
  return {
    name: `${method} ${path} refuses without a token`,
    async run(url) {
      const reply = await request(url + path, { method });
      // Not expectStatus, which would copy the private reply into a log.
      if (reply.status < 300) throw new Error(`it answered ${reply.status}, so anyone can use it`);
      expectJson(reply, Refusal, [401, 403]);
    },
  };
}

const firstCluster: Check = {
  name: "GET /v1/clusters/{id}",
  async run(url) {
    const [first] = expectJson(await request(`${url}/v1/feed?limit=1`), Feed).clusters;
    if (!first) return void expectJson(await request(`${url}/v1/clusters/${UNKNOWN_ID}`), Refusal, [404]);
    const reply = await request(`${url}/v1/clusters/${encodeURIComponent(first.cluster_id)}`);
    // A cached feed can name a cluster that has since been merged.
    if (![301, 302, 307, 308].includes(reply.status)) expectJson(reply, Cluster);
  },
};

const firstReport: Check = {
  name: "GET /v1/reports/{quarter}.json",
  async run(url) {
    const [first] = expectJson(await request(`${url}/v1/reports`), ReportList).reports;
    if (first) expectJson(await request(`${url}/v1/reports/${first.report_period}.json`), Report);
    else expectStatus(await request(`${url}/v1/reports/2000-Q1.json`), 200, 404);
  },
};

/** What every release answers. */
const CHECKS: Check[] = [
  { name: "GET /v1/health", run: checkHealth },
  page("/", text(/<html/i, "the dashboard")),
  page("/v1/metrics", text(/^# TYPE /m, "Prometheus text")),
  document("/v1/stats", json(Stats)),
  document("/v1/stats?product=vibe-tools", json(Stats)),
  document("/v1/feed", json(Feed)),
  document("/v1/feed/trends.json", json(AnyObject)),
  document("/v1/feed/changelog.json", json(AnyObject)),
  document("/v1/feed/atom.xml", text(/<feed[^>]+www\.w3\.org\/2005\/Atom/, "an Atom feed")),
  document("/v1/insights", json(AnyObject)),
  document("/v1/reports", json(ReportList)),
  document("/v1/settings", json(AnyObject)),
  document("/v1/openapi.json", json(OpenApi)),
  document("/v1/schema", json(z.object({ $schema: z.string() }))),
  firstCluster,
  firstReport,
  dryRun("/v1/ingest", "flat-record.json", Accepted),
  dryRun("/v1/records", "nested-batch.json", Accepted),
  dryRun("/api/pipeline", "vibe-tools-event.json", z.object({ success: z.literal(true) })),
];

const projectsOf = async (url: string) => expectJson(await request(`${url}/v1/projects`), ProjectList).projects;

/** Where no project has a DSN, the answer to an unknown id shows that the route reaches the Worker. */
function sentryRoute(route: string, body: () => string, shape: z.ZodType): Check {
  return {
    name: `POST /api/{id}/${route}`,
    async run(url) {
      const id = (await projectsOf(url)).find(({ id }) => id != null)?.id;
      const reply = await request(`${url}/api/${id ?? UNUSED_PROJECT_ID}/${route}`, { method: "POST", body: body() });
      if (id == null) expectJson(reply, Refusal, [404]);
      else expectJson(reply, shape);
    },
  };
}

/** An envelope's event follows its own header and its item's. */
const exampleEvent = (): string => readPackageFile("schema/examples/crash.envelope").split("\n")[2] ?? "";

/** Each is for the releases whose OpenAPI document has that path. */
const LATER_CHECKS: [path: string, check: Check][] = [
  [
    "/v1/projects",
    {
      name: "POST /v1/ingest/{name}?dry_run=1",
      async run(url) {
        const [first] = await projectsOf(url);
        await dryRun(`/v1/ingest/${encodeURIComponent(first.name)}`, "flat-record.json", Accepted).run(url);
      },
    },
  ],
  // An envelope of no items has nothing to store.
  ["/v1/projects", sentryRoute("envelope/", () => "{}\n", AnyObject)],
  ["/api/{project_id}/store", sentryRoute("store/?dry_run=1", exampleEvent, Accepted)],
  [
    "/v1/lookup/{name}",
    {
      name: "POST /v1/lookup/{name}",
      async run(url) {
        const [first] = await projectsOf(url);
        const path = `/v1/lookup/${encodeURIComponent(first.name)}`;
        expectJson(await request(url + path, { method: "POST", body: exampleEvent() }), Lookup);
      },
    },
  ],
];

/** Adds what the instance's OpenAPI document describes, so that an older or newer release is checked in full. */
export async function checksFor(url: string): Promise<Check[]> {
  // If the document cannot be read, its own check says why.
  const paths = await request(`${url}/v1/openapi.json`)
    .then((reply) => expectJson(reply, OpenApi).paths)
    .catch(() => ({}) as Record<string, object>);
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [method.toUpperCase(), path] as const),
  );
  const isAdmin = (path: string) => path.startsWith("/v1/admin/");
  const reads = operations
    .filter(([method, path]) => method === "GET" && /^\/[\w./-]*$/.test(path) && !isAdmin(path))
    .map(([, path]) => page(path, (reply) => expectStatus(reply, 200)))
    .filter(({ name }) => !CHECKS.some((check) => check.name === name));
  const guards = operations
    .filter(([method, path]) => /^(GET|POST|PUT|PATCH|DELETE)$/.test(method) && isAdmin(path))
    .map(([method, path]) => refused(method, path.replace(/\{\w+\}/g, UNKNOWN_ID)));
  const later = LATER_CHECKS.filter(([path]) => path in paths).map(([, check]) => check);
  return [...CHECKS, ...reads, ...later, ...guards];
}
