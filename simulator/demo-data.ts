// Fills a local service with the demo's simulated history, over its public and admin routes.
import type { Cause } from "./causes.ts";
import { Client, inParallel, type FeedCluster } from "./client.ts";
import { FIXED, flatHistory, MODELS, MUTED, nestedHistory, REGRESSED, type NestedRun } from "./demo-fleet.ts";
import { batches } from "./fleet.ts";
import { Random } from "./random.ts";
import { vibeToolsEvents } from "./vibe-tools.ts";

const SEED = 1;
const PARALLEL_REQUESTS = 6;
const VIBE_TOOLS_RUNS = 90;

/** A nested record's only source is its sender's address, so each install posts its own. */
async function postByInstall(client: Client, runs: NestedRun[]): Promise<void> {
  const senders = [...new Set(runs.map(({ deployment }) => deployment))];
  await inParallel(senders, PARALLEL_REQUESTS, async (sender) => {
    const own = runs.filter(({ deployment }) => deployment === sender).map(({ record }) => record);
    for (const records of batches(own, 500)) await client.post("/v1/records", { records }, sender);
  });
}

function clusterOf(cause: Cause, feed: FeedCluster[]): string {
  const [largest] = feed
    .filter((cluster) =>
      cause.lanes.every((lane) => cluster.top_lanes_failed.slice(0, cause.lanes.length).includes(lane)),
    )
    .sort((a, b) => b.record_count - a.record_count);
  if (!largest) throw new Error(`No published cluster fails in ${cause.lanes.join(" and ")}.`);
  return largest.cluster_id;
}

/**
 * Leaves six weeks of analysed records from both products, with one cluster fixed, one regressed, one muted and one
 * unpublished. The service should be empty and run with MIN_SOURCES=5, RATE_LIMIT=0 and CACHE_SECONDS=0.
 */
export async function fillWithDemoData(url: string, adminToken: string, now = Date.now()): Promise<void> {
  const client = new Client(url, adminToken);
  const random = new Random(SEED);
  const flat = [...batches(flatHistory(random, now), 500)];
  const nested = nestedHistory(random, now);
  const relapses = nested.filter(({ relapse }) => relapse);
  const earlier = nested.filter(({ relapse }) => !relapse);
  const events = vibeToolsEvents(random, VIBE_TOOLS_RUNS, MODELS.slice(0, 3), now);

  await inParallel(flat, PARALLEL_REQUESTS, (records) => client.post("/v1/ingest", records));
  await postByInstall(client, earlier);
  await inParallel(events, PARALLEL_REQUESTS, (event) => client.post("/api/pipeline", event));
  await client.analyze();

  const feed = await client.feed();
  await client.triage(clusterOf(FIXED, feed), {
    status: "fixed",
    fixed_in: "0.4.0",
    note: "Repair no longer rewrites hunk headers that the validator has accepted.",
    issue_url: "https://example.com/forge/issues/212",
  });
  await client.triage(clusterOf(REGRESSED, feed), {
    status: "fixed",
    fixed_in: "2.0.1",
    note: "L1 and L3 now agree on trailing whitespace.",
    issue_url: "https://example.com/forge/issues/187",
  });
  await client.triage(clusterOf(MUTED, feed), {
    status: "muted",
    note: "Truncated model output. Refusing it is correct.",
  });

  // Held back until now, so that they reopen a cluster already marked fixed.
  await postByInstall(client, relapses);
  await client.analyze();
}
