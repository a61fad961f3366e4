// How to make a cluster's failure happen again, on its page and in a bug report.
import type { Cluster } from "../../api/documents.ts";
import type { Child } from "../../dom.ts";
import { date, plural } from "../../format.ts";
import { productOf } from "../../product.ts";
import { codeBlock, readableJson } from "../../ui/code-block.ts";
import { outsideLink } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { clusterAddress } from "../clusters/table.ts";

/** GitHub refuses addresses of about 8 KB. */
const LONGEST_ADDRESS = 7000;

function reproduction({ kind, exception_type, frames, repro_spec }: Cluster) {
  if (kind !== "crash") {
    return { title: "Repro spec", hint: "Enough to write a synthetic test", text: readableJson(repro_spec) };
  }
  const hint = frames.length > 0 ? "The project's own, innermost first" : "None is both the project's own and public";
  const lines = [exception_type ?? "Exception", ...frames.map((frame) => `  in ${frame}`)];
  return { title: "Frames", hint, text: lines.join("\n") };
}

export function reproductionCard(cluster: Cluster): HTMLElement {
  const { title, hint, text } = reproduction(cluster);
  return card({ title, hint }, codeBlock(title, text));
}

/** Give it a cluster as the public sees it, since an issue is public too. */
export function bugReportLink(cluster: Cluster): Child {
  const repository = productOf(cluster.product).repository?.replace(/(\.git)?\/*$/, "");
  if (!repository) return null;
  const { title, text } = reproduction(cluster);
  const seen = `${plural(cluster.record_count, "anonymous report")} since ${date(cluster.first_seen)}`;
  const summary = `${seen}: ${location.origin}/${clusterAddress("/clusters", cluster)}\n\n${title}:\n\n`;
  const address = (lines: string[]) => {
    // An indented block has no closing mark for a sender's text to imitate.
    const body = summary + lines.map((line) => `    ${line}`).join("\n");
    return `${repository}/issues/new?${new URLSearchParams({ title: cluster.title, body })}`;
  };
  const lines = text.split("\n");
  while (lines.length > 1 && address(lines).length > LONGEST_ADDRESS) lines.splice(-2, 2, "…");
  return outsideLink(address(lines), "Report on GitHub", "button");
}
