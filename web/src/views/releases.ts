// Whether each release is worse than the one before, or what is known when that is not.
import type { Release } from "../api/documents.ts";
import { getReleases, getSettings } from "../api/public.ts";
import { isSignedIn, tokenHandover } from "../api/token.ts";
import { h, type Child } from "../dom.ts";
import { capitalized, count, date, known, NO_VALUE, percent, plural, pluralOf } from "../format.ts";
import type { Product } from "../product.ts";
import { href } from "../route.ts";
import { card, pageHeader } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import { table } from "../ui/table.ts";
import { ONLY_PUBLIC, type Filter } from "./clusters/query.ts";
import type { View } from "../view.ts";

const COMPARISONS = {
  better: { tone: "fixed", phrase: "fails less often than" },
  similar: { tone: "muted", phrase: "has shown no difference from" },
  worse: { tone: "regressed", phrase: "fails more often than" },
};

function precise(rate: number): string {
  return rate > 0 && rate < 0.0001 ? "<0.01%" : `${(rate * 100).toFixed(rate > 0 && rate < 0.01 ? 2 : 1)}%`;
}

/** A maintainer gets the same clusters in the list where they can act on them. */
function listLink(product: Product, filter: Filter, text: string, label?: string): HTMLElement {
  const address = isSignedIn()
    ? href("/triage", product, { ...filter, ...ONLY_PUBLIC })
    : href("/clusters", product, filter);
  return h("a", { href: address, "aria-label": label }, text);
}

function answer(newest: Release, product: Product): Child {
  const { version, against_previous, compared_with, new_clusters, installs, runs, failures } = newest;
  const comparison = against_previous && COMPARISONS[against_previous];
  const brought = plural(new_clusters, "new cluster");
  const scale =
    newest.failure_rate !== null && runs !== null
      ? ` in ${plural(runs, "run")}`
      : installs !== null && ` from ${plural(installs, "install")}`;
  const facts = [
    failures === null
      ? "It has brought "
      : [`It has reported ${plural(failures, product.failure)}`, scale, ", and brought "],
    new_clusters > 0 ? listLink(product, { new_in: version }, brought) : "no new public cluster",
    ".",
  ];
  // Without a rate there is no verdict either, and one reason is enough.
  const reason = newest.no_rate_reason ?? newest.no_verdict_reason;
  const unknown = compared_with
    ? `Whether ${version} fails more often than ${compared_with} is not known`
    : `${version} is the newest release`;
  return h(
    "div",
    { class: `verdict ${comparison?.tone ?? "muted"}` },
    h("strong", {}, comparison ? `${version} ${comparison.phrase} ${compared_with}` : unknown),
    h("p", {}, facts),
    reason && h("p", {}, reason),
  );
}

function rate({ failure_rate, failure_rate_interval, no_rate_reason }: Release): Child {
  if (failure_rate === null) return h("span", { title: no_rate_reason ?? false }, NO_VALUE);
  return [precise(failure_rate), h("p", { class: "hint" }, failure_rate_interval?.map(precise).join(" to "))];
}

function change({ against_previous: verdict, compared_with, no_verdict_reason }: Release): Child {
  if (!verdict) return h("span", { title: no_verdict_reason ?? false }, NO_VALUE);
  return [
    h("span", { class: `badge ${COMPARISONS[verdict].tone}` }, capitalized(verdict)),
    h("p", { class: "hint" }, `${verdict === "similar" ? "to" : "than"} ${compared_with}`),
  ];
}

function releaseTable(releases: Release[], product: Product): HTMLElement {
  const hasRates = releases.some(({ failure_rate }) => failure_rate !== null);
  const failures = pluralOf(product.failure);
  const name = (it: Release) => [
    h("strong", {}, it.version),
    h("p", { class: "hint" }, `Since ${date(it.first_seen)}`),
  ];
  // A release that reports only failures has no share of the runs.
  const share = (it: Release) => (it.share_of === "runs" && it.failure_rate === null ? NO_VALUE : percent(it.adoption));
  const sentFrom = ({ version, failures: failed }: Release, amount: number | null, noun: string) =>
    amount && failed !== 0
      ? listLink(product, { version }, count(amount), `${plural(amount, noun)} on ${version}`)
      : known(amount, count);
  const newIn = ({ version, new_clusters: amount }: Release) =>
    amount > 0 ? listLink(product, { new_in: version }, count(amount), `${count(amount)} new in ${version}`) : "0";
  const hint = [
    "Shares are of the last 7 days.",
    hasRates
      ? " Ranges are 95% intervals. A dash means not known."
      : ` A share of ${failures} does not say how many people run a release.`,
  ];
  return card(
    { title: "Every release", hint },
    table(
      "Releases",
      releases,
      [
        { heading: "Release", cell: name },
        { heading: `Share of ${releases[0]?.share_of}`, class: "number", cell: share },
        releases.some(({ installs }) => installs !== null) && {
          heading: hasRates ? "Installs" : "Installs affected",
          class: "number",
          cell: (it) => (hasRates ? known(it.installs, count) : sentFrom(it, it.installs, "install")),
        },
        hasRates && {
          heading: "Runs",
          class: "number",
          cell: (it) => (it.failure_rate === null ? NO_VALUE : known(it.runs, count)),
        },
        { heading: capitalized(failures), class: "number", cell: (it) => sentFrom(it, it.failures, product.failure) },
        hasRates && { heading: `${capitalized(product.failure)} rate`, class: "number", cell: rate },
        hasRates && { heading: "Change", class: "number", cell: change },
        { heading: "New clusters", class: "number", cell: newIn },
      ],
      "releases",
    ),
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
      new_clusters > clusters.length &&
        h("p", {}, listLink(product, { new_in: version }, `${count(new_clusters - clusters.length)} more`)),
    );
  const entries = releases.filter(({ new_clusters }) => new_clusters > 0).map(entry);
  const heading = { title: "First seen in", hint: "The public clusters that no lower version has reported" };
  return entries.length > 0 && card(heading, h("ul", { class: "entries" }, entries));
}

export const releasesView: View = async ({ product }) => {
  const [{ releases }, settings] = await Promise.all([getReleases(product), getSettings(), tokenHandover()]);
  const [newest] = releases;
  const advice = `A release appears once ${plural(settings.min_sources, "independent source")} ran it.`;
  return {
    title: "Releases",
    content: [
      pageHeader("Releases", "Is the new release worse than the last?"),
      newest
        ? [answer(newest, product), releaseTable(releases, product), firstSeen(releases, product)]
        : h("div", { class: "card" }, emptyState("No releases yet", advice)),
    ],
  };
};
