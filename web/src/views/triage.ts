// The maintainers' pages. Only these use the admin token.
import { getAllClusters, getAnyCluster, isSignedIn, signOut } from "../api/admin.ts";
import type { ClusterDetail } from "../api/documents.ts";
import { hasStatus } from "../api/request.ts";
import { fill, h, type Child } from "../dom.ts";
import { productOf } from "../product.ts";
import { href, type Route } from "../route.ts";
import { button } from "../ui/controls.ts";
import { columns, pageHeader, warning } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import { clusterEvidence } from "./cluster/evidence.ts";
import { clusterHeading } from "./cluster/heading.ts";
import { clusterBrowser } from "./clusters/browser.ts";
import { clusterAddress } from "./clusters/table.ts";
import { noSuchClusterPage } from "./problems.ts";
import { regrouping } from "./triage/regrouping.ts";
import { signInPage } from "./triage/sign-in.ts";
import { hideCard, withdrawCard } from "./triage/take-back.ts";
import { verdictForm } from "./triage/verdict-form.ts";
import { reloadView, type View } from "./view.ts";

function forAdmin(view: View): View {
  return async (route, id) => {
    if (!isSignedIn()) return signInPage();
    try {
      return await view(route, id);
    } catch (error) {
      if (hasStatus(error, 404)) return noSuchClusterPage(href("/triage", route.product));
      if (!hasStatus(error, 401)) throw error;
      signOut();
      return signInPage(error);
    }
  };
}

function signOutButton(): HTMLElement {
  return button("Forget token", () => {
    signOut();
    reloadView();
  });
}

function withheldWarning(): HTMLElement {
  return warning("This view names values that are withheld from the public. Check before you share any of it.");
}

async function everyCluster(route: Route): Promise<Child> {
  const { clusters, notice } = await getAllClusters(route.product);
  const advice = [
    "Clusters appear here after the first failure is analysed. ",
    h("a", { href: href("/", route.product) }, "Send one"),
    ".",
  ];
  return [
    notice && warning(h("strong", {}, notice)),
    clusters.length > 0
      ? [withheldWarning(), clusterBrowser(clusters, route, "/triage")]
      : h("div", { class: "card" }, emptyState("Nothing to triage", advice)),
  ];
}

export const triageView = forAdmin(async (route) => {
  const list = h("div", { class: "stack" }, await everyCluster(route));
  return {
    title: "Triage",
    content: [
      pageHeader("Triage", "Every cluster, published or not. Open one to judge, merge or hide it.", signOutButton()),
      list,
      withdrawCard(route.product, async () => void fill(list, await everyCluster(route))),
    ],
  };
});

function headingOf(cluster: ClusterDetail): Child {
  const isPublic = cluster.published && !cluster.hidden;
  const publicPage = isPublic && h("a", { class: "button", href: clusterAddress("/clusters", cluster) }, "Public page");
  return clusterHeading(cluster, "/triage", [publicPage, signOutButton()]);
}

export const triageClusterView = forAdmin(async (_route, id) => {
  const cluster = await getAnyCluster(id);
  const [heading, evidence] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  const draw = (latest: ClusterDetail) => {
    fill(heading, headingOf(latest));
    fill(evidence, clusterEvidence(latest), regrouping(latest));
  };
  draw(cluster);
  const withdraw = withdrawCard(productOf(cluster.product), () => getAnyCluster(id).then(draw));
  return {
    title: `Triage: ${cluster.title}`,
    canonical: clusterAddress("/triage", cluster),
    content: [
      heading,
      verdictForm(cluster, draw),
      withheldWarning(),
      evidence,
      columns(2, hideCard(cluster), withdraw),
    ],
  };
});
