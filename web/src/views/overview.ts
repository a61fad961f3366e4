// The morning page: totals, trends, what to fix next, and where failures come from.
import type { Cluster, Stats } from "../api/documents.ts";
import { getFeed, getSettings, getStats } from "../api/public.ts";
import { countBars } from "../charts/bar-list.ts";
import { h, type Child } from "../dom.ts";
import { ago, capitalized, count, dateTime, MINUTE_MS, plural, pluralOf } from "../format.ts";
import { hasContentTypes, type Product } from "../product.ts";
import { href } from "../route.ts";
import { card, columns, figures, pageHeader, warning } from "../ui/layout.ts";
import { noClustersYet } from "./clusters/none-yet.ts";
import { clusterTable } from "./clusters/table.ts";
import { connectionCard, firstSteps } from "./overview/first-steps.ts";
import { lossesCard } from "./overview/losses.ts";
import { loadTrends } from "./overview/trends.ts";
import { projectWarnings } from "./project-warnings.ts";
import type { View } from "../view.ts";

const TOP_CLUSTERS = 5;
/** Four analyses missed, as in /v1/health. */
const STALE_AFTER_MS = 20 * MINUTE_MS;

function totals(stats: Stats, product: Product): HTMLElement {
  const atLeast = stats.records_pending_exact ? "" : "≥ ";
  const analyzedAt = stats.last_analysis_at;
  return figures(
    {
      label: "Records collected",
      value: atLeast + count(stats.records_collected),
      detail: plural(stats.failures, product.failure),
    },
    {
      label: `${capitalized(product.failure)} clusters`,
      value: count(stats.failure_clusters),
      detail: `${count(stats.unpublished_clusters)} more withheld`,
    },
    {
      label: product.kind === "crashes" ? "Installs, 24 h" : "Deployments, 24 h",
      value: count(stats.unique_deployments_24h),
      detail: "Only those that send an id",
    },
    {
      label: "Algorithm version",
      value: stats.algorithm_version,
      detail: h("a", { href: href("/reports", product) }, "Changelog"),
    },
    {
      label: "Last analysis",
      value: analyzedAt ? ago(analyzedAt) : "Not yet",
      detail: `${atLeast}${plural(stats.records_pending, "record")} waiting`,
    },
  );
}

function staleWarning({ last_analysis_at: at }: Stats): Child {
  if (at === null || Date.now() - Date.parse(at) <= STALE_AFTER_MS) return null;
  const text = `These figures are out of date: the last analysis ran on ${dateTime(at)}. `;
  return warning(text, h("a", { href: "/v1/health" }, "See the health report"), ".");
}

function topClusters(clusters: Cluster[], product: Product, whenNone: Child): HTMLElement {
  const action = h("a", { class: "button", href: href("/clusters", product) }, "All clusters");
  return card(
    { title: "Top clusters", hint: "Ranked by severity, frequency, breadth and recency", action },
    clusters.length > 0 ? clusterTable(clusters, "/clusters") : whenNone,
  );
}

function breakdowns(stats: Stats, product: Product): HTMLElement {
  const hasContent = product.kind !== "crashes" || hasContentTypes(stats.content_types);
  return columns(
    hasContent ? 4 : 2,
    hasContent && card({ title: product.contentType, hint: "All records" }, countBars(stats.content_types)),
    hasContent && card({ title: "Model", hint: "Records that name one" }, countBars(stats.models)),
    card({ title: product.failureClass, hint: `All ${pluralOf(product.failure)}` }, countBars(stats.failure_classes)),
    card({ title: "Version", hint: "All records" }, countBars(stats.forge_versions)),
  );
}

export const overviewView: View = async (route) => {
  const { product } = route;
  const [stats, settings, feed, trends] = await Promise.all([
    getStats(product),
    getSettings(),
    getFeed(product, { limit: String(TOP_CLUSTERS) }),
    loadTrends(route),
  ]);
  const hasData = stats.records_analyzed > 0;
  const lead = `What fails in ${product.name} and how often, from anonymous reports.`;
  return {
    title: "Overview",
    content: [
      pageHeader("Overview", lead),
      staleWarning(stats),
      projectWarnings(stats, product),
      totals(stats, product),
      hasData
        ? [trends, topClusters(feed.clusters, product, noClustersYet(settings, product)), breakdowns(stats, product)]
        : firstSteps(stats, settings, product),
      connectionCard(product, hasData),
      lossesCard(stats),
    ],
  };
};
