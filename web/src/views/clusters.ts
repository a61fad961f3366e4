// The ranked list of public clusters.
import { getFeed, getSettings } from "../api/public.ts";
import { h } from "../dom.ts";
import { href } from "../route.ts";
import { button } from "../ui/controls.ts";
import { pageHeader } from "../ui/layout.ts";
import { ClusterList } from "./clusters/list.ts";
import { noClustersYet } from "./clusters/none-yet.ts";
import { ONLY_PUBLIC } from "./clusters/query.ts";
import { subscribeButton } from "./clusters/subscribe.ts";
import type { View } from "../view.ts";

export const clustersView: View = async (route) => {
  const { product } = route;
  const [list, settings] = await Promise.all([
    ClusterList.load(route, { section: "/clusters", getFeed }),
    getSettings(),
  ]);
  const triage = () => location.assign(href("/triage", product, { ...list.query.filter, ...ONLY_PUBLIC }));
  const lead = "Failures that look alike, grouped by likely cause.";
  const header = pageHeader(
    "Clusters",
    lead,
    subscribeButton(product),
    !list.isEmpty && button("Triage these", triage),
  );
  if (list.isEmpty) {
    return { title: "Clusters", content: [header, h("div", { class: "card" }, noClustersYet(settings, product))] };
  }
  const { shortcuts, resume, refresh } = list;
  return { title: "Clusters", content: [header, list.content()], shortcuts, resume, refresh };
};
