// Merging other clusters into this one, and splitting them or single signatures off again.
import { getAdminFeed, getAnyCluster, mergeClusters, splitCluster } from "../../api/admin.ts";
import type { ClusterDetail } from "../../api/documents.ts";
import { hasStatus } from "../../api/request.ts";
import { h, type Child } from "../../dom.ts";
import { count } from "../../format.ts";
import { FULL_ID_LENGTH, readClusterIds } from "../../pasted.ts";
import { productOf, type Product } from "../../product.ts";
import { button } from "../../ui/controls.ts";
import { actionForm, field, InputProblem, type Input } from "../../ui/form.ts";
import { card } from "../../ui/layout.ts";
import { table } from "../../ui/table.ts";
import { showProblem, showToast } from "../../ui/toast.ts";
import { relatives, type Tools } from "../cluster/relatives.ts";
import { clusterAddress } from "../clusters/table.ts";
import { refreshView } from "../../view.ts";
import { confirmMergeInto } from "./merge.ts";

function checkbox(ticked: Set<string>, id: string, label?: string): HTMLElement {
  const box = h("input", { type: "checkbox", "aria-label": label });
  box.addEventListener("change", () => (box.checked ? ticked.add(id) : ticked.delete(id)));
  return box;
}

async function split(cluster: ClusterDetail, signatures: string[], verb: string): Promise<void> {
  const product = productOf(cluster.product);
  const parted = await splitCluster(product, cluster.cluster_id, signatures);
  await refreshView();
  async function undo(): Promise<void> {
    await mergeClusters(product, cluster.cluster_id, [parted.cluster_id]);
    await refreshView();
    showToast("Merged again.");
  }
  showToast(`${verb} ${parted.title}.`, {
    undo: () => void undo().catch(showProblem),
    offer: h("p", { class: "offer" }, h("a", { href: clusterAddress("/triage", parted) }, "Open that cluster")),
  });
}

function splitTools(cluster: ClusterDetail): Tools | undefined {
  const parts = cluster.signatures.length + Number(cluster.other_signature_records > 0);
  if (parts < 2) return undefined;
  const ticked = new Set<string>();
  async function act(): Promise<void> {
    if (ticked.size === 0) throw new InputProblem("Tick the signatures that should become a new cluster.");
    if (ticked.size === parts) throw new InputProblem("Leave at least one signature in this cluster.");
    await split(cluster, [...ticked], "Split off");
  }
  return {
    control: (id, name) => h("label", { class: "choice" }, checkbox(ticked, id), h("span", {}, name)),
    form: actionForm(null, { label: "Split off", act }),
  };
}

/** The present id of the one cluster of the project that has, or had, this id or start of one. */
async function resolve(product: Product, id: string, input: Input): Promise<string> {
  const unknown = new InputProblem(`${product.name} has no cluster ${id}.`, input);
  if (id.length === FULL_ID_LENGTH) {
    const found = await getAnyCluster(id).catch((error) => Promise.reject(hasStatus(error, 404) ? unknown : error));
    if (found.product === product.id) return found.cluster_id;
    throw new InputProblem(`${id} belongs to ${productOf(found.product).name}, not to ${product.name}.`, input);
  }
  const { ids } = await getAdminFeed(product, { q: id, ids: "1" });
  const [match, other] = (ids ?? []).filter((it) => it.startsWith(id));
  if (other) throw new InputProblem(`Several ids start with ${id}. Give more of it.`, input);
  if (!match) throw unknown;
  return match;
}

function mergeTools({ product: name, cluster_id }: ClusterDetail): Tools {
  const product = productOf(name);
  const ticked = new Set<string>();
  const typed = h("input", { id: "merge-ids", autocomplete: "off" });
  async function act(): Promise<void> {
    const named = readClusterIds(typed.value);
    if (named.length === 0 && (typed.value.trim() || ticked.size === 0)) {
      throw new InputProblem("Tick a similar cluster, or paste the address or id of another.", typed);
    }
    const ids = new Set([...ticked, ...(await Promise.all(named.map((id) => resolve(product, id, typed))))]);
    ids.delete(cluster_id);
    if (ids.size === 0) throw new InputProblem("That is this cluster, or is already part of it.", typed);
    confirmMergeInto(product, cluster_id, [...ids]);
  }
  return {
    control: (id, title) => checkbox(ticked, id, `Merge ${String(title)}`),
    form: actionForm(field("Other clusters", typed, "Their addresses or ids. The start of an id will do."), {
      label: "Merge into this cluster…",
      act,
    }),
  };
}

function mergedCard(cluster: ClusterDetail): Child {
  const merged = cluster.merged ?? [];
  function restoreButton({ title, signatures }: (typeof merged)[number]): HTMLElement {
    const control = button("Restore", async () => {
      control.disabled = true;
      await split(cluster, signatures, "Restored").catch(showProblem);
      control.disabled = false;
    });
    control.ariaLabel = `Restore ${title}`;
    return control;
  }
  return (
    merged.length > 0 &&
    card(
      {
        title: "Merged into this cluster",
        hint: "Restoring one gives it back its id, verdict, note, link and visibility",
      },
      table(
        "Merged clusters",
        merged,
        [
          { heading: "Cluster", cell: (it) => [it.title, h("p", { class: "hint" }, h("code", {}, it.cluster_id))] },
          { heading: "Records", class: "number", cell: (it) => count(it.record_count) },
          { heading: "Undo", class: "number", cell: restoreButton },
        ],
        "relatives",
      ),
    )
  );
}

export function regrouping(cluster: ClusterDetail): Child {
  return [mergedCard(cluster), relatives(cluster, { split: splitTools(cluster), merge: mergeTools(cluster) })];
}
