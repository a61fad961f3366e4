// Patterns across clusters.
import { getInsights, getStats } from "../api/public.ts";
import { h } from "../dom.ts";
import { href } from "../route.ts";
import { pageHeader } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import { laneInsights } from "./insights/lanes.ts";
import { usageInsights } from "./insights/usage.ts";
import type { View } from "./view.ts";

export const insightsView: View = async (route) => {
  const { product, parameters } = route;
  const insights = product.hasLanes
    ? laneInsights(await getInsights(product), parameters)
    : usageInsights((await getStats(product)).usage);
  const lead = product.hasLanes
    ? "Which lanes fail on what, which undo each other's work, and which are slow."
    : "How often each command, provider and model fails, and what it takes.";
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
