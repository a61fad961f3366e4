// Hiding or deleting the cluster whose page this is.
import type { TriageFields } from "../../api/admin.ts";
import type { ClusterDetail } from "../../api/documents.ts";
import { fill, h } from "../../dom.ts";
import { productOf } from "../../product.ts";
import { button } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { showProblem } from "../../ui/toast.ts";
import { targetsOf } from "../clusters/selection.ts";
import { refreshView } from "../../view.ts";
import { applyTriage, OutdatedTargets } from "./changes.ts";
import { confirmDelete } from "./delete.ts";
import { withdrawalOffer } from "./withdraw.ts";

export async function changeCluster(cluster: ClusterDetail, fields: TriageFields): Promise<void> {
  try {
    await applyTriage(productOf(cluster.product), targetsOf(cluster), fields);
  } catch (error) {
    if (error instanceof OutdatedTargets) await refreshView();
    showProblem(error);
  }
}

/** The card stays, so that its buttons keep the focus; `show` brings it up to date. */
export function visibilityCard(current: () => ClusterDetail, onDeleted: () => void) {
  const product = productOf(current().product);
  const [hint, offer] = [h("span", {}), h("div", { class: "stack" })];
  const toggleHidden = () => changeCluster(current(), { hidden: !current().hidden });
  const askToDelete = () => confirmDelete(product, targetsOf(current()), async () => onDeleted());
  const toggle = button("", toggleHidden);

  async function show(): Promise<void> {
    const cluster = current();
    toggle.textContent = cluster.hidden ? "Unhide cluster" : "Hide cluster";
    hint.textContent = cluster.hidden
      ? "This cluster is in no public page, feed or report. It still counts its records."
      : "Hiding takes this cluster out of every public page, feed and report, and can be undone. Deleting cannot.";
    const offered = cluster.hidden && (await withdrawalOffer(product, [cluster]));
    if (cluster === current()) fill(offer, offered);
  }
  const actions = h("div", { class: "actions" }, toggle, button("Delete…", askToDelete));
  return { element: card({ title: "Visibility", hint }, actions, offer), show, askToDelete };
}
