// The top of a cluster's page: its name, its status and what maintainers said.
import type { Cluster } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { productOf } from "../../product.ts";
import { href } from "../../route.ts";
import { outsideLink } from "../../ui/controls.ts";
import { pageHeader } from "../../ui/layout.ts";
import { clusterBadges } from "../../ui/status.ts";
import type { Section } from "../clusters/table.ts";

function verdictOf({ status, fixed_versions }: Cluster): string {
  const fixed_in = fixed_versions.join(" and ");
  if (status === "fixed") return `Fixed in ${fixed_in}`;
  if (status === "regressed") return `Marked fixed in ${fixed_in}, but reported again from that version or later`;
  return status === "muted" ? "Muted by the maintainers" : "Note from the maintainers";
}

function verdict(cluster: Cluster): Child {
  const link = outsideLink(cluster.issue_url);
  if (cluster.status === "open" && !cluster.note && !link) return null;
  return h(
    "div",
    { class: `verdict ${cluster.status}` },
    h("strong", {}, verdictOf(cluster)),
    cluster.note && h("p", { class: "note" }, cluster.note),
    link && h("p", {}, link),
  );
}

export function clusterHeading(cluster: Cluster, section: Section, actions: Child): Child {
  const list = href(section, productOf(cluster.product));
  const identity = [
    clusterBadges(cluster),
    h("span", {}, "Cluster ", h("code", {}, cluster.cluster_id)),
    h("span", {}, "Fingerprint ", h("code", {}, cluster.fingerprint)),
  ];
  return [
    h("a", { class: "back", href: list }, section === "/triage" ? "Back to triage" : "All clusters"),
    pageHeader(cluster.title, h("span", { class: "identity" }, identity), actions),
    verdict(cluster),
  ];
}
