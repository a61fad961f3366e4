// How to make a cluster's failure happen again, on its page and in a bug report.
import { UNREPORTED, WITHHELD, type ClusterDetail, type Tally } from "../../api/documents.ts";
import { ranked } from "../../charts/bar-list.ts";
import type { Child } from "../../dom.ts";
import { count, date, percent, plural } from "../../format.ts";
import { productOf, repositoryOf } from "../../product.ts";
import { codeBlock, readableJson } from "../../ui/code-block.ts";
import { outsideLink } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { clusterAddress } from "../clusters/table.ts";
import { linesOf, stackText } from "./stack.ts";

/** GitHub refuses addresses of about 8 KB. */
const LONGEST_ADDRESS = 7000;
const MOST_VALUES = 8;

export function reproductionCard({ repro_spec }: ClusterDetail): HTMLElement {
  const heading = { title: "Repro spec", hint: "Enough to write a synthetic test" };
  return card(heading, codeBlock("Repro spec", readableJson(repro_spec)));
}

function environment(cluster: ClusterDetail): string[] {
  const line = (name: string, tally: Tally, format: (amount: number) => string) => {
    const named = Object.entries(tally).filter(([value]) => value !== WITHHELD && value !== UNREPORTED);
    const shown = ranked(Object.fromEntries(named)).slice(0, MOST_VALUES);
    const rest = named.length > shown.length || Object.hasOwn(tally, WITHHELD) ? ", and others" : "";
    return shown.length > 0
      ? [`${name}: ${shown.map(([value, amount]) => `${value} (${format(amount)})`).join(", ")}${rest}`]
      : [];
  };
  return [
    ...line("Versions", cluster.forge_version_counts, count),
    ...(cluster.kind === "crash"
      ? line("Runtimes", cluster.runtime_distribution, percent)
      : line("Python", cluster.python_version_distribution, percent)),
    ...line("Systems", cluster.os_platform_distribution, percent),
  ];
}

/** Give it a cluster as the public sees it, since an issue is public too. */
export function bugReportLink(cluster: ClusterDetail): Child {
  const repository = repositoryOf(productOf(cluster.product));
  if (!repository) return null;
  const seen = `${plural(cluster.record_count, "anonymous report")} since ${date(cluster.first_seen)}`;
  const source = linesOf(cluster)[0]?.url;
  const summary = `${seen}: ${location.origin}/${clusterAddress("/clusters", cluster)}\n\n${source ? `Source: ${source}\n\n` : ""}`;
  const address = (lines: string[]) => {
    // An indented block has no closing mark for a sender's text to imitate.
    const body = summary + lines.map((line) => `    ${line}`).join("\n");
    return `${repository}/issues/new?${new URLSearchParams({ title: cluster.title, body })}`;
  };
  const details = cluster.kind === "crash" ? stackText(cluster) : readableJson(cluster.repro_spec);
  const lines = [...environment(cluster), "", ...details.split("\n")];
  while (lines.length > 1 && address(lines).length > LONGEST_ADDRESS) lines.splice(-2, 2, "…");
  return outsideLink(address(lines), "Report on GitHub", "button");
}
