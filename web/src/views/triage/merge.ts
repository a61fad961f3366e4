// Merging clusters, with a preview before and Undo after.
import { getAnyCluster, mergeClusters, splitCluster } from "../../api/admin.ts";
import type { Cluster } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { count, plural } from "../../format.ts";
import type { Product } from "../../product.ts";
import { explainRefusal, field, InputProblem } from "../../ui/form.ts";
import { warning } from "../../ui/layout.ts";
import { clusterBadges } from "../../ui/status.ts";
import { showToast } from "../../ui/toast.ts";
import type { Targets } from "../clusters/selection.ts";
import { refreshView } from "../../view.ts";
import { openPreview, type Preview } from "./preview.ts";

/** The service keeps what each merge brought, for so many. */
const MOST_MERGED = 1000;
const MOST_TITLES = 5;
const MOST_WARNINGS = 5;

/** Splits off what each of `ids` brought. */
async function undoMerge(product: Product, target: string, ids: string[]): Promise<void> {
  showToast("Undoing…");
  try {
    const wanted = new Set(ids);
    const merged = ((await getAnyCluster(target)).merged ?? []).filter(({ cluster_id }) => wanted.has(cluster_id));
    for (const { signatures } of merged.toReversed()) await splitCluster(product, target, signatures);
    await refreshView();
    const missing = ids.length - merged.length;
    showToast(
      `Restored ${plural(merged.length, "cluster")}.${missing > 0 ? ` ${count(missing)} could no longer be told apart.` : ""}`,
    );
  } catch (error) {
    await refreshView();
    showToast(explainRefusal(error), { isProblem: true, undo: () => undoMerge(product, target, ids) });
  }
}

async function merge(product: Product, target: Cluster, from: string[]): Promise<void> {
  await mergeClusters(product, target.cluster_id, from);
  await refreshView();
  showToast(`Merged ${plural(from.length, "cluster")} into ${target.title}.`, {
    undo: () => undoMerge(product, target.cluster_id, from),
  });
}

function firstOf<T>(all: T[], most: number, draw: (it: T) => HTMLElement, tag: "li" | "p"): HTMLElement[] {
  const rest = all.length > most ? [h(tag, { class: "hint" }, `and ${count(all.length - most)} more`)] : [];
  return [...all.slice(0, most).map(draw), ...rest];
}

async function preview(product: Product, id: string, from: string[], onDone?: () => void): Promise<Preview> {
  if (from.length > MOST_MERGED)
    throw new InputProblem(`At most ${count(MOST_MERGED)} clusters can be merged into one.`);
  const [target, outcome] = await Promise.all([
    getAnyCluster(id),
    mergeClusters(product, id, from, { isDryRun: true }),
  ]);
  const joining = (outcome.merged ?? []).filter(({ cluster_id }) => from.includes(cluster_id));
  const records = outcome.record_count - target.record_count;
  const line = (it: (typeof joining)[number]) =>
    h("li", {}, it.title, h("span", { class: "hint" }, ` · ${it.cluster_id} · ${plural(it.record_count, "record")}`));
  return {
    text: [
      h(
        "p",
        {},
        `In ${product.name}, ${plural(from.length, "cluster")} with ${plural(records, "record")} will join `,
        h("strong", {}, target.title),
        " ",
        clusterBadges(target),
      ),
      h("ul", { class: "bullets" }, firstOf(joining, MOST_TITLES, line, "li")),
      h("p", {}, "It keeps its own status, note and link. The merge can be undone."),
      firstOf(outcome.warnings, MOST_WARNINGS, (text) => warning(text), "p"),
    ],
    label: `Merge ${plural(from.length, "cluster")}`,
    act: () => merge(product, target, from).then(onDone),
  };
}

export function confirmMergeInto(product: Product, target: string, from: string[]): void {
  openPreview("Merge", () => preview(product, target, from));
}

/** The maintainer picks which of the clusters stays. By default it is the largest one that is public. */
export function confirmMerge(product: Product, { ids, rows }: Targets, onDone: () => void): void {
  const isPublic = (it: Cluster) => Number(it.published && !it.hidden);
  const candidates = rows.toSorted((a, b) => isPublic(b) - isPublic(a) || b.record_count - a.record_count);
  const option = (it: Cluster) =>
    h("option", { value: it.cluster_id }, `${it.title} (${plural(it.record_count, "record")})`);
  const target = h("select", { id: "merge-target" }, candidates.map(option));
  const load = () => {
    const id = target.value || (ids[0] ?? "");
    return preview(
      product,
      id,
      ids.filter((it) => it !== id),
      onDone,
    );
  };
  const choice = candidates.length > 0 && field("Merge into", target, "The others' addresses will lead to this one.");
  target.addEventListener("change", openPreview("Merge", load, choice));
}
