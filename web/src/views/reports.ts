// Quarterly reports to download, and the changelog.
import type { Changelog, Reports } from "../api/documents.ts";
import { getChangelog, getReports } from "../api/public.ts";
import { h, type Child } from "../dom.ts";
import { count, date, listed } from "../format.ts";
import { withProduct, type Product } from "../product.ts";
import { href } from "../route.ts";
import { outsideLink } from "../ui/controls.ts";
import { card, pageHeader } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import { statusBadge } from "../ui/status.ts";
import { table } from "../ui/table.ts";
import type { View } from "../view.ts";

function downloadLink(period: string, product: Product): HTMLElement {
  const attributes = {
    class: "button",
    href: withProduct(`/v1/reports/${encodeURIComponent(period)}.json`, product),
    download: `${product.id}-${period}.json`,
    "aria-label": `Download ${period}`,
  };
  return h("a", attributes, "Download");
}

function quarters({ reports }: Reports, product: Product): Child {
  if (reports.length === 0) {
    const advice = [
      "A quarter's report starts with its first analysed record. ",
      h("a", { href: href("/", product) }, "Send one"),
      ".",
    ];
    return emptyState("No reports yet", advice);
  }
  return table("Quarters", reports, [
    { heading: "Quarter", cell: (it) => it.report_period },
    { heading: "State", class: "optional", cell: (it) => (it.complete ? "Ended" : "In progress") },
    { heading: "Records", class: "number", cell: (it) => count(it.total_records_analyzed) },
    { heading: "JSON", class: "number", cell: (it) => downloadLink(it.report_period, product) },
  ]);
}

function entry(heading: Child, ...details: Child[]): HTMLElement {
  return h("li", {}, h("p", { class: "headline" }, heading), details);
}

function fixes(changelog: Changelog, product: Product): Child {
  if (changelog.fixes.length === 0)
    return h("p", { class: "hint" }, "None yet. A cluster is listed here once it is marked fixed.");
  const entries = changelog.fixes.map((fix) => {
    const link = outsideLink(fix.issue_url);
    return entry(
      [h("a", { href: href(`/clusters/${fix.cluster_id}`, product) }, fix.title), statusBadge(fix.status)],
      fix.note && h("p", { class: "note" }, fix.note),
      h(
        "p",
        { class: "hint" },
        `Fixed in ${listed(fix.fixed_versions)} · announced ${date(fix.at)}`,
        link && [" · ", link],
      ),
    );
  });
  return h("ul", { class: "entries" }, entries);
}

function methodChanges({ parameter_changes, algorithm_versions }: Changelog): Child {
  return h(
    "ul",
    { class: "entries" },
    parameter_changes.map(({ setting, from, to, at }) =>
      entry(`${setting} went from ${from} to ${to}`, h("p", { class: "hint" }, date(at))),
    ),
    algorithm_versions.map(({ version, description }) => entry(`Algorithm ${version}`, h("p", {}, description))),
  );
}

export const reportsView: View = async ({ product }) => {
  const [reports, changelog] = await Promise.all([getReports(product), getChangelog(product)]);
  return {
    title: "Reports",
    content: [
      pageHeader("Reports", "Each quarter's findings, the fixes that followed, and every change to the method."),
      card(
        { title: "Quarterly reports", hint: "Records that arrive up to 90 days late still add to their quarter" },
        quarters(reports, product),
      ),
      h(
        "div",
        { class: "columns wide-narrow" },
        card({ title: "Announced fixes", hint: "With each cluster's status now" }, fixes(changelog, product)),
        card({ title: "Changelog", hint: "How failures are grouped" }, methodChanges(changelog)),
      ),
    ],
  };
};
