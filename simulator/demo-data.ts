// Fills a local service with the demo's simulated history, over its public and admin routes.
import type { Cause } from "./causes.ts";
import { Client, inParallel, type FeedCluster } from "./client.ts";
import { CRASH_PROJECT, crashHistory, FIXED_CRASH } from "./demo-crashes.ts";
import { FIXED, flatHistory, MODELS, MUTED, nestedHistory, REGRESSED, type NestedRun } from "./demo-fleet.ts";
import { backdate } from "./demo-past.ts";
import { Random } from "./random.ts";
import { vibeToolsEvents } from "./vibe-tools.ts";

const SEED = 1;
const PARALLEL_REQUESTS = 6;
const VIBE_TOOLS_RUNS = 90;

/** What the service must run with. */
export const DEMO_VARS = {
  MIN_SOURCES: "5",
  RATE_LIMIT: "0",
  CACHE_SECONDS: "0",
  BATCH_WAIT_MS: "0",
  SOURCE_URL: "https://example.com/forge-telemetry/blob/main",
  PROJECTS: JSON.stringify([CRASH_PROJECT, { name: "forge", repository: "https://github.com/example/forge" }]),
};

/** A network is one source, so each install posts its own records from its own address. */
function postByInstall<T>(
  client: Client,
  path: string,
  records: T[],
  installOf: (record: T) => unknown,
): Promise<void> {
  const installs = new Map<unknown, T[]>();
  for (const record of records) installs.set(installOf(record), [...(installs.get(installOf(record)) ?? []), record]);
  return inParallel([...installs.values()], PARALLEL_REQUESTS, (own, sender) => client.post(path, own, sender));
}

function postRuns(client: Client, runs: NestedRun[]): Promise<void> {
  const installs = new Map(runs.map(({ record, deployment }) => [record, deployment]));
  return postByInstall(client, "/v1/records", [...installs.keys()], (record) => installs.get(record));
}

function postCrashes(client: Client, byInstall: string[]): Promise<void> {
  const path = `/api/${CRASH_PROJECT.id}/envelope/`;
  return inParallel(byInstall, PARALLEL_REQUESTS, (own, sender) => client.post(path, own, sender));
}

function largest(feed: FeedCluster[], what: string, fits: (cluster: FeedCluster) => boolean): string {
  const [found] = feed.filter(fits).sort((a, b) => b.record_count - a.record_count);
  if (!found) throw new Error(`No published cluster is ${what}.`);
  return found.cluster_id;
}

function clusterOf({ lanes }: Cause, feed: FeedCluster[]): string {
  return largest(feed, `in ${lanes.join(" and ")}`, ({ top_lanes_failed }) =>
    lanes.every((lane) => top_lanes_failed.slice(0, lanes.length).includes(lane)),
  );
}

/** Gives the verdicts, and returns how many days ago each fix was released. */
async function triage(client: Client): Promise<Map<string, number>> {
  const [feed, crashes] = [await client.feed(), await client.feed(CRASH_PROJECT.name)];
  const [fixed, regressed] = [clusterOf(FIXED, feed), clusterOf(REGRESSED, feed)];
  const fixedCrash = largest(crashes, FIXED_CRASH.type, ({ title }) => title.startsWith(FIXED_CRASH.type));
  await client.triage(fixed, {
    status: "fixed",
    fixed_in: "0.4.0",
    note: "Repair no longer rewrites hunk headers that the validator has accepted.",
    issue_url: "https://example.com/forge/issues/212",
  });
  await client.triage(regressed, {
    status: "fixed",
    fixed_in: "2.0.1",
    note: "L1 and L3 now agree on trailing whitespace.",
    issue_url: "https://example.com/forge/issues/187",
  });
  await client.triage(clusterOf(MUTED, feed), {
    status: "muted",
    note: "Truncated model output. Refusing it is correct.",
  });
  await client.triage(fixedCrash, {
    status: "fixed",
    fixed_in: ["1.3.1", "1.4.1"],
    note: "A missing profile now has defaults.",
  });
  return new Map([
    [fixed, 21],
    [regressed, 30],
    [fixedCrash, 18],
  ]);
}

/**
 * Leaves six weeks of analysed records from three projects, with clusters that are fixed, regressed, muted, spiking and
 * unpublished. The service should be empty and run with DEMO_VARS.
 */
export async function fillWithDemoData(url: string, adminToken: string, now = Date.now()): Promise<void> {
  const client = new Client(url, adminToken);
  const random = new Random(SEED);
  const flat = flatHistory(random, now);
  const nested = nestedHistory(random, now);
  const events = vibeToolsEvents(random, VIBE_TOOLS_RUNS, MODELS.slice(0, 3), now);

  await postByInstall(client, "/v1/ingest", flat, (record) => record.deployment_id);
  await postRuns(
    client,
    nested.filter(({ relapse }) => !relapse),
  );
  await inParallel(events, PARALLEL_REQUESTS, (event, sender) => client.post("/api/pipeline", event, sender));
  // Only the present hour can spike, whatever `now` is.
  const crashes = crashHistory(random, Date.now());
  await postCrashes(client, crashes.past);
  await client.analyze();
  const fixedDaysAgo = await triage(client);

  // Held back until now, so that they reopen a cluster already marked fixed, and spike in one already published.
  await postCrashes(client, crashes.spike);
  await postRuns(
    client,
    nested.filter(({ relapse }) => relapse),
  );
  await client.analyze();
  await backdate(client, { now, fixedDaysAgo, regressedDaysAgo: 5 });
}
