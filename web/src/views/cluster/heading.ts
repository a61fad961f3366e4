// The top of a cluster's page: its name, its status and what maintainers said.
import type { Cluster } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { listed } from "../../format.ts";
import type { Shortcut } from "../../keys.ts";
import { productOf } from "../../product.ts";
import { href } from "../../route.ts";
import { outsideLink } from "../../ui/controls.ts";
import { pageHeader } from "../../ui/layout.ts";
import { clusterBadges, sourcesCounted } from "../../ui/status.ts";
import { wayBack } from "../clusters/place.ts";
import type { Section } from "../clusters/query.ts";

function verdictOf({ status, fixed_versions, regressed_in }: Cluster): string {
  const fixed = listed(fixed_versions);
  if (status === "fixed") return fixed ? `Fixed in ${fixed}` : "Fixed";
  if (status === "regressed") {
    return `Marked fixed${fixed && ` in ${fixed}`}, but reported again from ${listed(regressed_in) || "versions with the fix"}`;
  }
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

function waiting(cluster: Cluster, minSources: number): Child {
  const counted = sourcesCounted(cluster, minSources);
  const why = `It is published at ${minSources}. Sources are the lesser of its ids and its networks, and each is counted in 64 groups, so two installs can count as one.`;
  return counted && h("div", { class: "waiting unpublished" }, h("strong", {}, counted), h("p", {}, why));
}

export function goBack(cluster: Cluster, section: Section): void {
  const { address, onReturn } = wayBack(section, productOf(cluster.product), cluster.cluster_id);
  onReturn();
  location.assign(address);
}

export function listKeys(cluster: Cluster, section: Section): Shortcut[] {
  const product = productOf(cluster.product);
  const { previous, next } = wayBack(section, product, cluster.cluster_id);
  const open = (id?: string) => id && location.assign(href(`${section}/${id}`, product));
  return [
    { keys: ["u"], does: "Back to the list", run: () => goBack(cluster, section) },
    { keys: ["j"], does: "Next cluster in the list", run: () => open(next) },
    { keys: ["k"], does: "Previous cluster in the list", run: () => open(previous) },
  ];
}

/** With `minSources`, a cluster that is not published says how many it has. */
export function clusterHeading(cluster: Cluster, section: Section, actions: Child, minSources?: number): Child {
  const { address, onReturn } = wayBack(section, productOf(cluster.product), cluster.cluster_id);
  const back = h("a", { class: "back", href: address }, section === "/triage" ? "Back to triage" : "All clusters");
  back.addEventListener("click", onReturn);
  const identity = [
    clusterBadges(cluster),
    cluster.new_in && h("span", {}, `New in ${cluster.new_in}`),
    h("span", {}, "Cluster ", h("code", {}, cluster.cluster_id)),
    cluster.kind !== "crash" && h("span", {}, "Fingerprint ", h("code", {}, cluster.fingerprint)),
  ];
  return [
    back,
    pageHeader(cluster.title, h("span", { class: "identity" }, identity), actions),
    verdict(cluster),
    minSources !== undefined && waiting(cluster, minSources),
  ];
}
