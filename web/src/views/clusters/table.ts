// Clusters as rows.
import type { Cluster } from "../../api/documents.ts";
import { sparkline } from "../../charts/sparkline.ts";
import { h, type Child } from "../../dom.ts";
import { count, date, known, listed, shortDate } from "../../format.ts";
import { productOf } from "../../product.ts";
import { href } from "../../route.ts";
import { clusterBadges, sourcesCounted } from "../../ui/status.ts";
import { table, type Column } from "../../ui/table.ts";
import { reversed, sortParameters, sortsOf, type Filter, type Query, type Section } from "./query.ts";

export function clusterAddress(section: Section, cluster: Cluster): string {
  return href(`${section}/${cluster.cluster_id}`, productOf(cluster.product));
}

interface Extras {
  /** Makes the headings sort. */
  sorting?: { query: Query; onSort(changes: Filter): void };
  checkbox?(cluster: Cluster): Child;
  minSources?: number;
}

function summary(cluster: Cluster, section: Section, minSources?: number): Child {
  const { fixed_versions, regressed_in } = cluster;
  const remarks = [
    `last seen ${date(cluster.last_seen)}`,
    fixed_versions.length > 0 && `fixed in ${listed(fixed_versions)}`,
    regressed_in.length > 0 && `regressed in ${listed(regressed_in)}`,
    minSources !== undefined && sourcesCounted(cluster, minSources),
  ];
  return [
    h("a", { href: clusterAddress(section, cluster) }, cluster.title),
    h(
      "p",
      { class: "hint" },
      h("code", {}, cluster.cluster_id),
      remarks.map((it) => it && ` · ${it}`),
    ),
  ];
}

function firstVersion({ new_in, first_version }: Cluster): Child {
  // A lower version, which is withheld, may have sent it too.
  return new_in ?? known(first_version, (version) => `≤ ${version}`);
}

export function clusterTable(clusters: Cluster[], section: Section, extras: Extras = {}): HTMLElement {
  const { sorting, checkbox, minSources } = extras;
  function heading(text: string, sortId: string): Pick<Column<Cluster>, "heading" | "sorted"> {
    const sort = sortsOf(section).find(({ id }) => id === sortId);
    if (!sorting || !sort) return { heading: text };
    const { query, onSort } = sorting;
    const control = h("button", { type: "button", "data-sort": sortId }, text);
    const isCurrent = query.sort === sort;
    control.addEventListener("click", () =>
      onSort(sortParameters(sort, isCurrent ? reversed(query.order) : sort.order)),
    );
    return { heading: control, sorted: isCurrent ? (query.order === "asc" ? "ascending" : "descending") : undefined };
  }
  const columns: (Column<Cluster> | false)[] = [
    checkbox !== undefined && {
      heading: h("span", { class: "visually-hidden" }, "Selected"),
      class: "tick",
      cell: checkbox,
    },
    { ...heading("Cluster", "title"), namesRow: true, cell: (it) => summary(it, section, minSources) },
    { ...heading("Status", "status"), class: "status", cell: clusterBadges },
    { ...heading("Last 28 days", "recent"), class: "recent", cell: (it) => sparkline(it.recent_counts, it.status) },
    { ...heading("Records", "records"), class: "number records", cell: (it) => count(it.record_count) },
    section === "/triage"
      ? { ...heading("Sources", "sources"), class: "number optional", cell: (it) => known(it.sources, count) }
      : {
          heading: clusters[0]?.kind === "crash" ? "Installs" : "Deployments",
          class: "number optional",
          cell: (it) => known(it.unique_deployments, count),
        },
    { ...heading("First version", "version"), class: "first-version optional", cell: firstVersion },
    { ...heading("First seen", "first_seen"), class: "number wide-only", cell: (it) => shortDate(it.first_seen) },
    { ...heading("Score", "score"), class: "number wide-only", cell: (it) => it.score.toFixed(1) },
  ];
  return table("Clusters", clusters, columns, "clusters");
}
