// One public cluster.
import { getCluster } from "../api/public.ts";
import { hasStatus } from "../api/request.ts";
import { isSignedIn } from "../api/token.ts";
import { h } from "../dom.ts";
import { href } from "../route.ts";
import { clusterEvidence } from "./cluster/evidence.ts";
import { clusterHeading, listKeys } from "./cluster/heading.ts";
import { relatives } from "./cluster/relatives.ts";
import { bugReportLink } from "./cluster/reproduction.ts";
import { stackCard } from "./cluster/stack.ts";
import { clusterAddress } from "./clusters/table.ts";
import { noSuchClusterPage } from "./problems.ts";
import type { View } from "../view.ts";

export const clusterView: View = async ({ product }, id) => {
  try {
    const cluster = await getCluster(id);
    const actions = [
      bugReportLink(cluster),
      h("a", { class: "button", href: `/v1/clusters/${cluster.cluster_id}` }, "JSON"),
      isSignedIn() &&
        h("a", { class: "button primary", href: clusterAddress("/triage", cluster) }, "Triage this cluster"),
    ];
    return {
      title: cluster.title,
      // A merged id answers with the survivor, and an id alone does not name its product.
      canonical: clusterAddress("/clusters", cluster),
      content: [
        clusterHeading(cluster, "/clusters", actions),
        stackCard(cluster),
        clusterEvidence(cluster, "/clusters"),
        relatives(cluster),
      ],
      shortcuts: listKeys(cluster, "/clusters"),
    };
  } catch (error) {
    if (hasStatus(error, 404)) return noSuchClusterPage(href("/clusters", product));
    throw error;
  }
};
