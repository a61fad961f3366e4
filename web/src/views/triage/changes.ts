// Setting the same triage fields on many clusters, with Undo.
import { inRequests, triageMany, undoTriage, type TriageFields } from "../../api/admin.ts";
import { hasStatus } from "../../api/request.ts";
import type { Child } from "../../dom.ts";
import { count, listed, plural } from "../../format.ts";
import type { Product } from "../../product.ts";
import { explainRefusal, InputProblem } from "../../ui/form.ts";
import { showToast } from "../../ui/toast.ts";
import type { Targets } from "../clusters/selection.ts";
import { refreshView } from "../../view.ts";

interface Applied {
  ids: string[];
  change: Parameters<typeof undoTriage>[1];
}

function describe({ status, fixed_in = [], hidden }: TriageFields, clusters: string): string {
  if (status === "fixed") return `Marked ${clusters} fixed in ${listed(fixed_in)}.`;
  if (status) return `${status === "muted" ? "Muted" : "Reopened"} ${clusters}.`;
  return `${hidden ? "Hid" : "Unhid"} ${clusters}.`;
}

function revisionsOf(ids: string[], { rows }: Targets): Record<string, number> {
  const wanted = new Set(ids);
  return Object.fromEntries(
    rows.flatMap(({ cluster_id, revision }) =>
      wanted.has(cluster_id) && revision !== null ? [[cluster_id, revision]] : [],
    ),
  );
}

async function undo(product: Product, applied: Applied[]): Promise<void> {
  showToast("Undoing…");
  let [restored, skipped] = [0, 0];
  for (const [index, { change, ids }] of applied.entries()) {
    try {
      const reply = await undoTriage(product, change, ids);
      restored += reply.restored;
      skipped += reply.skipped;
    } catch (error) {
      await refreshView();
      return showToast(explainRefusal(error), { isProblem: true, undo: () => undo(product, applied.slice(index)) });
    }
  }
  await refreshView();
  const left = skipped > 0 ? ` Left alone: ${count(skipped)} unaffected, or changed again since.` : "";
  showToast(`Undone for ${plural(restored, "cluster")}.${left}`);
}

/** Whether the list that the maintainer acted on was out of date. */
const isOutdated = (error: unknown): boolean => hasStatus(error, 409) || hasStatus(error, 404);

export class OutdatedTargets extends InputProblem {
  constructor() {
    super(
      "Not changed: someone else has just changed one of these. The page now shows their change; look, and try again.",
    );
  }
}

/** Throws if nothing was changed. Each request is all or none, so a later one that fails leaves a part to undo. */
export async function applyTriage(
  product: Product,
  targets: Targets,
  fields: TriageFields,
  offer?: () => Promise<Child>,
): Promise<void> {
  const applied: Applied[] = [];
  let problem = "";
  for (const ids of inRequests(targets.ids)) {
    try {
      applied.push({ ids, change: (await triageMany(product, ids, fields, revisionsOf(ids, targets))).change });
    } catch (cause) {
      const error = isOutdated(cause) ? new OutdatedTargets() : cause;
      if (applied.length === 0) throw error;
      problem = ` The rest: ${explainRefusal(error)}`;
      break;
    }
  }
  const done = applied.flatMap(({ ids }) => ids).length;
  const clusters = (problem && `${count(done)} of `) + plural(targets.ids.length, "cluster");
  const [offered] = await Promise.all([offer?.(), refreshView()]);
  showToast(describe(fields, clusters) + problem, {
    undo: () => undo(product, applied),
    offer: offered,
    isProblem: problem !== "",
  });
}
