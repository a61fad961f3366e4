// Which clusters a list shows, and in what order, given the URL's parameters.
import { STATUSES, UNREPORTED, WITHHELD, type Cluster } from "../../api/documents.ts";
import { sum } from "../../format.ts";
import { chosen } from "../../route.ts";
import { STATUS_NAMES } from "../../ui/status.ts";

export interface Group {
  id: string;
  label: string;
  holds(cluster: Cluster): boolean;
}

export const PUBLIC_GROUPS: [Group, ...Group[]] = [
  { id: "", label: "All", holds: () => true },
  ...STATUSES.map((id) => ({ id, label: STATUS_NAMES[id], holds: (it: Cluster) => it.status === id })),
];

export const ADMIN_GROUPS: [Group, ...Group[]] = [
  ...PUBLIC_GROUPS,
  { id: "unpublished", label: "Unpublished", holds: (it) => !it.published || it.hidden },
];

interface Order {
  id: string;
  label: string;
  /** Highest first; ties keep the service's ranking. */
  key(cluster: Cluster): number;
}

export const ORDERS: [Order, ...Order[]] = [
  { id: "", label: "Most urgent", key: () => 0 },
  { id: "records", label: "Most records", key: (it) => it.record_count },
  { id: "week", label: "Busiest in 7 days", key: (it) => sum(it.recent_counts.slice(-7)) },
  { id: "newest", label: "Newest", key: (it) => Date.parse(it.first_seen) },
];

export function contentTypesOf(cluster: Cluster): string[] {
  if (cluster.kind === "crash") return [];
  return Object.keys(cluster.content_type_distribution).filter((type) => type !== WITHHELD && type !== UNREPORTED);
}

function searchText(cluster: Cluster): string {
  const { cluster_id, title, note, top_lanes_failed, frames } = cluster;
  return [cluster_id, title, note, ...top_lanes_failed, ...frames].join(" ").toLowerCase();
}

/** Applies every parameter but the status, so that each status can show its count. */
export function matching(clusters: Cluster[], parameters: URLSearchParams): Cluster[] {
  const type = parameters.get("content_type");
  const words = (parameters.get("q") ?? "").toLowerCase().split(/\s+/);
  const { key } = chosen(ORDERS, parameters.get("sort"));
  return clusters
    .filter(
      (it) => (!type || contentTypesOf(it).includes(type)) && words.every((word) => searchText(it).includes(word)),
    )
    .sort((a, b) => key(b) - key(a));
}
