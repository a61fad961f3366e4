// Gives the demo a past. The service dates publication and verdicts by its own clock, and no route sets that, so the
// dates are changed in an export, which is then restored.
import { DAY_MS } from "./calendar.ts";
import type { Client } from "./client.ts";

/** About how many records it takes for five sources to have sent one. */
const RECORDS_TO_PUBLISH = 7;

interface StoredCluster {
  /** Times are in epoch seconds. */
  published_at: number | null;
  triage: { events: { kind: string; at: number }[] };
}

interface Past {
  now: number;
  fixedDaysAgo: Map<string, number>;
  regressedDaysAgo: number;
}

async function publicationTime(client: Client, id: string): Promise<number | undefined> {
  const { daily_counts } = await client.get<{ daily_counts: { date: string; count: number }[] }>(`/v1/clusters/${id}`);
  let seen = 0;
  const day = daily_counts.find(({ count }) => (seen += count) >= RECORDS_TO_PUBLISH);
  return day && Date.parse(`${day.date}T16:00:00Z`);
}

export async function backdate(client: Client, { now, fixedDaysAgo, regressedDaysAgo }: Past): Promise<void> {
  const exported = await client.admin<{ documents: { key: string; body: unknown }[] }>("GET", "export");
  const seconds = (time: number): number => Math.floor(Math.min(time, now) / 1000);
  for (const document of exported.documents) {
    const id = /^cluster\/[^/]+\/([^/]+)$/.exec(document.key)?.[1];
    const cluster = document.body as StoredCluster;
    if (!id || !cluster.published_at) continue;
    cluster.published_at = seconds((await publicationTime(client, id)) ?? now);
    for (const event of cluster.triage.events) {
      const daysAgo = { fixed: fixedDaysAgo.get(id), regressed: regressedDaysAgo }[event.kind];
      if (daysAgo) event.at = seconds(now - daysAgo * DAY_MS);
    }
  }
  await client.admin("POST", "import?replace=1", exported);
}
