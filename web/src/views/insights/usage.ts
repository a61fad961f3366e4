// The insights of a command-line product, which has no lanes.
import type { Stats, Usage } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { compact, count, duration, known, percent } from "../../format.ts";
import { card } from "../../ui/layout.ts";
import { table } from "../../ui/table.ts";

function tokens(amount: number | null, { tokens_estimated }: Usage): string {
  return known(amount, (it) => (tokens_estimated ? `about ${compact(it)}` : compact(it)));
}

function usageCard(heading: string, byName: Record<string, Usage>): HTMLElement {
  const title = `By ${heading.toLowerCase()}`;
  const rows = Object.entries(byName).map(([name, usage]) => ({ name, ...usage }));
  if (rows.length === 0) return card({ title }, h("p", { class: "hint" }, "None has enough sources to be named yet."));
  return card(
    { title },
    table(
      title,
      rows.toSorted((a, b) => b.runs - a.runs),
      [
        { heading, cell: (it) => it.name },
        { heading: "Runs", class: "number", cell: (it) => count(it.runs) },
        { heading: "Failure rate", class: "number", cell: (it) => known(it.failure_rate, percent) },
        { heading: "Median time", class: "number", cell: (it) => known(it.duration_ms?.p50, duration) },
        { heading: "p90 time", class: "number optional", cell: (it) => known(it.duration_ms?.p90, duration) },
        { heading: "Prompt tokens", class: "number optional", cell: (it) => tokens(it.prompt_tokens, it) },
        { heading: "Completion tokens", class: "number optional", cell: (it) => tokens(it.completion_tokens, it) },
      ],
      "usage",
    ),
  );
}

/** Null when there are none. */
export function usageInsights(usage: Stats["usage"]): Child {
  return (
    usage && [
      usageCard("Command", usage.commands),
      usageCard("Provider", usage.providers),
      usageCard("Model", usage.models),
    ]
  );
}
