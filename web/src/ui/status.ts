// A cluster's status as a badge.
import type { Cluster, Status } from "../api/documents.ts";
import { h, type Child } from "../dom.ts";

export const STATUS_NAMES: Record<Status, string> = {
  open: "Open",
  regressed: "Regressed",
  fixed: "Fixed",
  muted: "Muted",
};

export function statusBadge(status: Status): HTMLElement {
  return h("span", { class: `badge ${status}` }, STATUS_NAMES[status]);
}

export function clusterBadges({ status, published, hidden }: Pick<Cluster, "status" | "published" | "hidden">): Child {
  const absence = hidden ? "Hidden" : !published && "Unpublished";
  return [statusBadge(status), absence && h("span", { class: "badge unpublished" }, absence)];
}

/** How near a cluster is to being published. Only maintainers are told. */
export function sourcesCounted({ published, sources }: Cluster, minSources: number): string | false {
  return !published && sources !== null && sources < minSources && `${sources} of ${minSources} sources counted`;
}
