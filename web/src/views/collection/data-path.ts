// The life of a record, with the count at each step.
import type { Settings, Stats } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { count, plural } from "../../format.ts";
import { card } from "../../ui/layout.ts";

function step(title: string, figure: string, text: string): HTMLElement {
  return h("li", {}, h("h3", {}, title), h("p", {}, text), h("p", { class: "figure" }, figure));
}

export function dataPath(stats: Stats, settings: Settings): HTMLElement {
  const steps = [
    step(
      "Anonymised on arrival",
      `${count(stats.records_collected)} collected`,
      "Only the fields listed below are kept. Your address is not stored: a record notes only which of 64 groups it falls in.",
    ),
    step(
      "Held briefly",
      `${count(stats.records_pending)} waiting`,
      `The record waits in private storage for the next analysis, normally for minutes. It expires after ${plural(settings.retention_days, "day")}.`,
    ),
    step(
      "Counted, then deleted",
      `${count(stats.records_deleted)} of ${count(stats.records_analyzed)} deleted`,
      "The analysis adds it to the totals and, if it is a failure, to a cluster. Then the record itself is deleted.",
    ),
    step(
      "Published in aggregate",
      plural(stats.failure_clusters, "public cluster"),
      `A cluster or a value is named only once ${plural(settings.min_sources, "independent source")} sent it. No record id or deployment id is ever published.`,
    ),
  ];
  return card({ title: "The path of a record" }, h("ol", { class: "path" }, steps));
}
