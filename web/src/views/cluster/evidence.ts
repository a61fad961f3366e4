// What is known about a cluster: its figures, history, distributions and how to reproduce it.
import { UNREPORTED, type ClusterDetail, type Milestone, type Tally } from "../../api/documents.ts";
import { shareBars } from "../../charts/bar-list.ts";
import { h, type Child } from "../../dom.ts";
import { count, date, known, percent, sum } from "../../format.ts";
import { productOf, type Product } from "../../product.ts";
import { card, columns, figures, warning } from "../../ui/layout.ts";
import type { Section } from "../clusters/query.ts";
import { dailyChart, nameOfMilestone } from "./daily-chart.ts";
import { findings } from "./findings.ts";
import { reproductionCard } from "./reproduction.ts";
import { versionList } from "./version-list.ts";

function totals(cluster: ClusterDetail): HTMLElement {
  const {
    unique_deployments: deployments,
    median_iteration_count: iterations,
    oscillation_detected_rate: oscillating,
  } = cluster;
  return figures(
    {
      label: "Records",
      value: count(cluster.record_count),
      detail: `${count(sum(cluster.recent_counts.slice(-7)))} in the last 7 days`,
    },
    {
      label: cluster.kind === "crash" ? "Installs affected" : "Deployments",
      value: known(deployments, count),
      detail: deployments === null ? "No ids were sent" : "Estimated, within 3%",
    },
    cluster.kind === "failure" && {
      label: "Median iterations",
      value: known(iterations, count),
      detail: oscillating === null ? "How many oscillate is not known" : `${percent(oscillating)} of runs oscillate`,
    },
    { label: "Score", value: cluster.score.toFixed(1), detail: "Higher is more urgent" },
    { label: "Last seen", value: date(cluster.last_seen), detail: `First seen ${date(cluster.first_seen)}` },
  );
}

function distributions(cluster: ClusterDetail, product: Product): Child {
  const classes = cluster.failure_class_distribution;
  const all: [string, Tally][] = [
    ["Failing lanes", cluster.repro_spec.lane_failure_shares],
    // The stack names a crash's type, unless a merge or a fingerprint has joined several.
    [
      cluster.kind === "crash" ? "Exception type" : product.failureClass,
      cluster.kind === "crash" && Object.keys(classes).length < 2 ? {} : classes,
    ],
    [product.contentType, cluster.kind === "crash" ? {} : cluster.content_type_distribution],
    ["Content size", cluster.content_length_bucket_distribution],
    ["Model", cluster.model_distribution],
    ["Provider", cluster.provider_distribution],
    cluster.kind === "crash"
      ? ["Runtime", cluster.runtime_distribution]
      : ["Python version", cluster.python_version_distribution],
    ["Operating system", cluster.os_platform_distribution],
  ];
  const reported = all.filter(([, shares]) => Object.keys(shares).some((key) => key !== UNREPORTED));
  return reported.map(([title, shares]) => card({ title }, shareBars(shares)));
}

function history(milestones: Milestone[]): Child {
  const entry = (it: Milestone) =>
    h("li", { class: it.event }, nameOfMilestone(it), h("p", { class: "hint" }, date(it.at)));
  if (milestones.length === 0) return null;
  return card({ title: "History" }, h("ol", { class: "history" }, milestones.toReversed().map(entry)));
}

export function clusterEvidence(cluster: ClusterDetail, section: Section): Child {
  const shares = columns(2, distributions(cluster, productOf(cluster.product)));
  return [
    cluster.warnings.map((text) => warning(text)),
    totals(cluster),
    findings(cluster, section),
    h(
      "div",
      { class: "columns wide-narrow" },
      card({ title: "Records by day", hint: "Stacked by version" }, dailyChart(cluster)),
      h(
        "div",
        { class: "stack" },
        card({ title: "Records by version" }, versionList(cluster)),
        history(cluster.history),
      ),
    ),
    cluster.kind === "crash" ? shares : h("div", { class: "columns wide-narrow" }, shares, reproductionCard(cluster)),
  ];
}
