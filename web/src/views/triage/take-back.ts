// Taking back what was published: a whole cluster, or one value.
import { setHidden, withdrawValue } from "../../api/admin.ts";
import type { ClusterDetail } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import type { Product } from "../../product.ts";
import { field } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { reloadView } from "../view.ts";
import { actionForm } from "./action-form.ts";

export function hideCard({ cluster_id, hidden }: ClusterDetail): HTMLElement {
  const hint = hidden
    ? "This cluster is in no public page, feed or report. It still counts its records."
    : "Hiding takes this cluster out of every public page, feed and report. It can be undone.";
  const toggle = async () => {
    await setHidden(cluster_id, !hidden);
    reloadView();
  };
  return card({ title: "Visibility", hint }, actionForm(hidden ? "Unhide cluster" : "Hide cluster", null, toggle));
}

/** `onDone` redraws whatever may have shown the value. */
export function withdrawCard(product: Product, onDone: () => Promise<void>): HTMLElement {
  const value = h("input", { id: "withdrawn-value", required: true, autocomplete: "off" });
  const sure = h("input", { type: "checkbox", required: true });
  const success = h("p", { class: "success", "aria-live": "polite" });
  const fields = [
    field("Value to withdraw", value, "One name or label, as it is shown."),
    h("label", { class: "choice" }, sure, "I understand that this cannot be undone"),
  ];
  const form = actionForm("Withdraw", fields, async () => {
    success.textContent = "";
    await withdrawValue(product, value.value.trim());
    form.reset();
    await onDone();
    success.textContent = "Withdrawn. Its records now count under “other”.";
  });
  const hint = `Erases it from everything stored for ${product.name}, now and whenever it is sent again.`;
  return card({ title: "Withdraw a value", hint }, form, success);
}
