// The exact groupings that the service has to beat.
import type { FleetRecord } from "../../simulator/fleet.ts";
import type { ScoredCluster } from "../../simulator/score.ts";
import { anonymiseFlat, anonymiseNested } from "../workers/peer/anonymise.ts";
import type { Flat, Nested } from "../workers/peer/schema.ts";

interface Failure {
  type: string;
  class: string | undefined;
  lanes: string[];
  /** The issue labels of the failing lanes. */
  labels: string[];
}

/** A failure of either form, reduced by the same rules as in the service. */
function describe(record: FleetRecord): Failure {
  if ("content" in record) {
    const stored = anonymiseNested(record as Nested, 0);
    const lanes = stored.failed ?? [];
    const labels = stored.lanes.filter(({ id }) => lanes.includes(id)).flatMap(({ issues }) => issues ?? []);
    return { type: stored.type, class: stored.class, lanes: lanes.toSorted(), labels: labels.toSorted() };
  }
  const stored = anonymiseFlat(record as unknown as Flat, 0);
  return { type: stored.type, class: stored.class, lanes: (stored.failed ?? []).toSorted(), labels: [] };
}

function groupBy(records: FleetRecord[], key: (failure: Failure) => unknown): ScoredCluster[] {
  const groups = new Map<string, Record<string, number>>();
  for (const record of records) {
    const name = JSON.stringify(key(describe(record)));
    const counts = groups.get(name) ?? {};
    counts[record.forge_version] = (counts[record.forge_version] ?? 0) + 1;
    groups.set(name, counts);
  }
  return [...groups.values()].map((counts) => ({ forge_version_counts: counts }));
}

export const BASELINES: Record<string, (records: FleetRecord[]) => ScoredCluster[]> = {
  "Same lanes": (records) => groupBy(records, (failure) => failure.lanes),
  "Same type, class and lanes": (records) =>
    groupBy(records, (failure) => [failure.type, failure.class, failure.lanes]),
  "The same, and labels": (records) => groupBy(records, (failure) => failure),
};
