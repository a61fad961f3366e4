// Merging clusters, and splitting signatures off again.
import { mergeClusters, splitCluster } from "../../api/admin.ts";
import type { ClusterDetail } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { field } from "../../ui/controls.ts";
import { relatives, type Tools } from "../cluster/relatives.ts";
import { clusterAddress } from "../clusters/table.ts";
import { reloadView } from "../view.ts";
import { actionForm } from "./action-form.ts";

function checkbox(ticked: Set<string>, id: string, label?: string): HTMLElement {
  const box = h("input", { type: "checkbox", "aria-label": label });
  box.addEventListener("change", () => (box.checked ? ticked.add(id) : ticked.delete(id)));
  return box;
}

function splitTools(cluster: ClusterDetail): Tools | undefined {
  if (cluster.signatures.length + Number(cluster.other_signature_records > 0) < 2) return undefined;
  const ticked = new Set<string>();
  return {
    control: (id, title) => h("label", { class: "choice" }, checkbox(ticked, id), title),
    form: actionForm("Split off", null, async () => {
      if (ticked.size === 0) return "Tick the signatures that should become a new cluster.";
      return location.assign(clusterAddress("/triage", await splitCluster(cluster.cluster_id, [...ticked])));
    }),
  };
}

function mergeTools(cluster: ClusterDetail): Tools {
  const ticked = new Set<string>();
  const typed = h("input", { id: "merge-ids", autocomplete: "off" });
  const others = field("Other clusters", typed, "Their ids. A merge can be undone by splitting the signatures off.");
  return {
    control: (id, title) => checkbox(ticked, id, `Merge ${title}`),
    form: actionForm("Merge into this cluster", others, async () => {
      const ids = new Set([...ticked, ...typed.value.split(/[\s,]+/).filter(Boolean)]);
      if (ids.size === 0) return "Tick a similar cluster, or give the id of another.";
      await mergeClusters(cluster.cluster_id, [...ids]);
      return reloadView();
    }),
  };
}

export function regrouping(cluster: ClusterDetail): HTMLElement {
  return relatives(cluster, { split: splitTools(cluster), merge: mergeTools(cluster) });
}
