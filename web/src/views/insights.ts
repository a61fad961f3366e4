// Patterns across clusters.
import { getInsights, getStats } from "../api/public.ts";
import { h } from "../dom.ts";
import { href } from "../route.ts";
import { pageHeader } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import { laneInsights } from "./insights/lanes.ts";
import { usageInsights } from "./insights/usage.ts";
import type { View } from "../view.ts";

const LEADS = {
  failures: "Which lanes fail on what, which undo each other's work, and which are slow.",
  commands: "How often each command, provider and model fails, and what it takes.",
  crashes: "Patterns across clusters.",
};

export const insightsView: View = async (route) => {
  const { product, parameters } = route;
  const hasLanes = product.kind !== "commands";
  const insights = hasLanes
    ? laneInsights(await getInsights(product), parameters)
    : usageInsights((await getStats(product)).usage);
  const lead = LEADS[product.kind];
  const advice = [
    "Insights appear once enough sources have reported the same thing. The ",
    h("a", { href: href("/", product) }, "overview"),
    " shows what has arrived.",
  ];
  return {
    title: "Insights",
    content: [
      pageHeader("Insights", lead),
      insights ?? h("div", { class: "card" }, emptyState("No insights yet", advice)),
    ],
  };
};
