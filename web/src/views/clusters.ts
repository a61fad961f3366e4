// The ranked list of public clusters.
import { getClusters, getSettings } from "../api/public.ts";
import { h } from "../dom.ts";
import { withProduct } from "../product.ts";
import { pageHeader } from "../ui/layout.ts";
import { clusterBrowser } from "./clusters/browser.ts";
import { noClustersYet } from "./clusters/none-yet.ts";
import type { View } from "./view.ts";

export const clustersView: View = async (route) => {
  const [clusters, settings] = await Promise.all([getClusters(route.product), getSettings()]);
  const subscribe = h(
    "a",
    { class: "button", href: withProduct("/v1/feed/atom.xml", route.product) },
    "Subscribe (Atom)",
  );
  return {
    title: "Clusters",
    content: [
      pageHeader(
        "Clusters",
        "Failures that look alike, grouped by likely cause. The most urgent come first.",
        subscribe,
      ),
      clusters.length > 0
        ? clusterBrowser(clusters, route, "/clusters")
        : h("div", { class: "card" }, noClustersYet(settings, route.product)),
    ],
  };
};
