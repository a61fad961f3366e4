// Whether each release is worse than the one before.
import type { Release } from "../api/documents.ts";
import { getReleases, getSettings } from "../api/public.ts";
import { h, type Child } from "../dom.ts";
import { capitalized, count, date, NO_VALUE, percent, plural, pluralOf } from "../format.ts";
import type { Product } from "../product.ts";
import { href } from "../route.ts";
import { card, pageHeader } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import { table } from "../ui/table.ts";
import type { View } from "./view.ts";

const COMPARISONS = {
  better: { tone: "fixed", phrase: "fails less often than" },
  similar: { tone: "muted", phrase: "cannot be told apart from" },
  worse: { tone: "regressed", phrase: "fails more often than" },
};

const precise = (rate: number): string => `${(rate * 100).toFixed(rate > 0 && rate < 0.01 ? 2 : 1)}%`;

function answer([newest, previous]: Release[]): Child {
  if (!newest || !previous) return null;
  const comparison = newest.against_previous && COMPARISONS[newest.against_previous];
  const brought = `${plural(newest.new_clusters, "cluster")} first appeared in it.`;
  return h(
    "div",
    { class: `verdict ${comparison?.tone ?? "muted"}` },
    h(
      "strong",
      {},
      `${newest.version} ${comparison ? `${comparison.phrase} ${previous.version}` : "is the newest release"}`,
    ),
    h("p", {}, comparison ? brought : `${brought} Comparing rates needs senders that report successes too.`),
  );
}

function rate({ failure_rate, failure_rate_interval }: Release): Child {
  if (failure_rate === null) return NO_VALUE;
  return [precise(failure_rate), h("p", { class: "hint" }, failure_rate_interval?.map(precise).join(" to "))];
}

function comparisonBadge({ against_previous: verdict }: Release): Child {
  return verdict ? h("span", { class: `badge ${COMPARISONS[verdict].tone}` }, capitalized(verdict)) : NO_VALUE;
}

function releaseTable(releases: Release[], product: Product): HTMLElement {
  const hasRates = releases.some(({ failure_rate }) => failure_rate !== null);
  const name = (it: Release) => [
    h("strong", {}, it.version),
    h("p", { class: "hint optional" }, `Since ${date(it.first_seen)}`),
  ];
  const hint = `Adoption is the share of records in the last 7 days.${hasRates ? " Ranges are 95% intervals. Change is against the release before." : ""}`;
  return card(
    { title: "Every release", hint },
    table("Releases", releases, [
      { heading: "Release", cell: name },
      { heading: "Adoption", class: "number", cell: (it) => percent(it.adoption) },
      hasRates && { heading: "Runs", class: "number optional", cell: (it) => count(it.runs) },
      {
        heading: capitalized(pluralOf(product.failure)),
        class: hasRates ? "number optional" : "number",
        cell: (it) => count(it.failures),
      },
      hasRates && { heading: "Failure rate", class: "number", cell: rate },
      hasRates && { heading: "Change", class: "number", cell: comparisonBadge },
      { heading: "New clusters", class: "number optional", cell: (it) => count(it.new_clusters) },
    ]),
  );
}

function firstSeen(releases: Release[], product: Product): Child {
  const entry = ({ version, new_clusters, first_seen_clusters: clusters }: Release) =>
    h(
      "li",
      {},
      h("p", { class: "headline" }, version),
      clusters.map((it) =>
        h(
          "p",
          {},
          h("a", { href: href(`/clusters/${it.cluster_id}`, product) }, it.title),
          h("span", { class: "hint" }, ` · ${plural(it.record_count, "record")}`),
        ),
      ),
      new_clusters > clusters.length && h("p", { class: "hint" }, `${count(new_clusters - clusters.length)} more`),
    );
  const entries = releases.filter(({ new_clusters }) => new_clusters > 0).map(entry);
  const heading = { title: "First seen in", hint: "Each public cluster, under the lowest version that reported it" };
  return entries.length > 0 && card(heading, h("ul", { class: "entries" }, entries));
}

export const releasesView: View = async ({ product }) => {
  const [{ releases }, settings] = await Promise.all([getReleases(product), getSettings()]);
  const advice = `A release appears once ${plural(settings.min_sources, "independent source")} ran it.`;
  return {
    title: "Releases",
    content: [
      pageHeader("Releases", "Is the new release worse than the last?"),
      releases.length > 0
        ? [answer(releases), releaseTable(releases, product), firstSeen(releases, product)]
        : h("div", { class: "card" }, emptyState("No releases yet", advice)),
    ],
  };
};
