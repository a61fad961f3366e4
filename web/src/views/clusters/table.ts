// Clusters as rows.
import type { Cluster } from "../../api/documents.ts";
import { sparkline } from "../../charts/sparkline.ts";
import { h, type Child } from "../../dom.ts";
import { count, date, NO_VALUE } from "../../format.ts";
import { productOf } from "../../product.ts";
import { href } from "../../route.ts";
import { clusterBadges } from "../../ui/status.ts";
import { table } from "../../ui/table.ts";

/** The section whose pages the rows lead to. */
export type Section = "/clusters" | "/triage";

export function clusterAddress(section: Section, cluster: Cluster): string {
  return href(`${section}/${cluster.cluster_id}`, productOf(cluster.product));
}

function summary(cluster: Cluster, section: Section): Child {
  const fix = cluster.fixed_in && ` · fixed in ${cluster.fixed_in}`;
  return [
    h("a", { href: clusterAddress(section, cluster) }, cluster.title),
    h("p", { class: "hint" }, h("code", {}, cluster.cluster_id), ` · last seen ${date(cluster.last_seen)}`, fix),
  ];
}

export function clusterTable(clusters: Cluster[], section: Section): HTMLElement {
  const deployments = ({ unique_deployments: n }: Cluster) => (n === null ? NO_VALUE : count(n));
  return table(
    "Clusters",
    clusters,
    [
      { heading: "Cluster", cell: (it) => summary(it, section) },
      { heading: "Status", class: "status", cell: clusterBadges },
      { heading: "Last 28 days", class: "recent", cell: (it) => sparkline(it.recent_counts, it.status) },
      { heading: "Records", class: "number records", cell: (it) => count(it.record_count) },
      { heading: "Deployments", class: "number optional", cell: deployments },
      { heading: "Score", class: "number optional", cell: (it) => it.score.toFixed(1) },
    ],
    "clusters",
  );
}
