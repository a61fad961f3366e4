// Erasing clusters for good.
import { deleteClusters, inRequests } from "../../api/admin.ts";
import { h } from "../../dom.ts";
import { plural } from "../../format.ts";
import type { Product } from "../../product.ts";
import { explainRefusal } from "../../ui/form.ts";
import { warning } from "../../ui/layout.ts";
import { showToast } from "../../ui/toast.ts";
import type { Targets } from "../clusters/selection.ts";
import { openPreview } from "./preview.ts";
import { withdrawalOffer } from "./withdraw.ts";

async function erase(product: Product, { ids, rows }: Targets, onDone: () => Promise<void>): Promise<void> {
  let [deleted, problem] = [0, ""];
  for (const part of inRequests(ids)) {
    try {
      deleted += (await deleteClusters(product, part)).deleted;
    } catch (error) {
      if (deleted === 0) throw error;
      problem = ` The rest: ${explainRefusal(error)}`;
      break;
    }
  }
  const [offer] = await Promise.all([withdrawalOffer(product, rows), onDone()]);
  showToast(`Deleted ${plural(deleted, "cluster")} from ${product.name}.${problem}`, {
    offer,
    isProblem: problem !== "",
  });
}

export function confirmDelete(product: Product, targets: Targets, onDone: () => Promise<void>): void {
  openPreview("Delete", async () => {
    let [deleted, records] = [0, 0];
    for (const part of inRequests(targets.ids)) {
      const reply = await deleteClusters(product, part, { isDryRun: true });
      deleted += reply.deleted;
      records += reply.records;
    }
    const only = targets.ids.length === 1 && targets.rows[0];
    return {
      text: [
        h(
          "p",
          {},
          `This erases ${plural(deleted, "cluster")} with ${plural(records, "record")} from ${product.name}`,
          only ? [": ", h("strong", {}, only.title)] : ".",
        ),
        h(
          "p",
          {},
          "The totals keep the records. A failure that is sent again opens a new cluster; hide it to keep it out of sight.",
        ),
        warning("This cannot be undone."),
      ],
      label: `Delete ${plural(deleted, "cluster")}`,
      isFinal: true,
      act: () => erase(product, targets, onDone),
    };
  });
}
