// The maintainers' list, and their page for one cluster. Only these use the admin token.
import { getAdminFeed, getAnyCluster } from "../api/admin.ts";
import type { ClusterDetail } from "../api/documents.ts";
import { getSettings } from "../api/public.ts";
import { fill, h, type Child } from "../dom.ts";
import { showKeys, UNDO } from "../keys.ts";
import { productOf } from "../product.ts";
import { href } from "../route.ts";
import { setTitle } from "../shell.ts";
import { button } from "../ui/controls.ts";
import { columns, pageHeader, warning } from "../ui/layout.ts";
import { emptyState } from "../ui/states.ts";
import { clusterEvidence } from "./cluster/evidence.ts";
import { clusterHeading, goBack, listKeys } from "./cluster/heading.ts";
import { stackCard } from "./cluster/stack.ts";
import { ClusterList } from "./clusters/list.ts";
import { clusterAddress } from "./clusters/table.ts";
import { projectWarnings } from "./project-warnings.ts";
import { regrouping } from "./triage/regrouping.ts";
import { forAdmin, signOutButton } from "./triage/sign-in.ts";
import { toolbar } from "./triage/toolbar.ts";
import { VerdictForm } from "./triage/verdict-form.ts";
import { changeCluster, visibilityCard } from "./triage/visibility.ts";
import { withdrawCard } from "./triage/withdraw.ts";

const WITHHELD_WARNING = "This view names values that are withheld from the public. Check before you share any of it.";

const keysButton = (): HTMLElement => button("Keys", showKeys, "optional");

export const triageView = forAdmin(async (route) => {
  const { product } = route;
  const list = await ClusterList.load(route, { section: "/triage", getFeed: getAdminFeed });
  const { element, shortcuts } = toolbar(list);
  const advice = [
    "Clusters appear here after the first failure is analysed. ",
    h("a", { href: href("/", product) }, "Send one"),
    ".",
  ];
  return {
    title: "Triage",
    content: [
      pageHeader("Triage", `Every cluster, published or not. ${WITHHELD_WARNING}`, keysButton(), signOutButton()),
      list.feed.notice && warning(h("strong", {}, list.feed.notice)),
      projectWarnings(list.stats, product),
      list.isEmpty ? h("div", { class: "card" }, emptyState("Nothing to triage", advice)) : list.content(element),
      withdrawCard(product),
    ],
    ...(!list.isEmpty && { shortcuts: [...list.shortcuts, ...shortcuts], resume: list.resume, refresh: list.refresh }),
  };
});

function headingOf(cluster: ClusterDetail, minSources: number): Child {
  const isPublic = cluster.published && !cluster.hidden;
  const publicPage = isPublic && h("a", { class: "button", href: clusterAddress("/clusters", cluster) }, "Public page");
  return [
    clusterHeading(cluster, "/triage", [publicPage, keysButton(), signOutButton()], minSources),
    h("p", { class: "warning hint" }, WITHHELD_WARNING),
    stackCard(cluster),
  ];
}

export const triageClusterView = forAdmin(async (_route, id) => {
  const [first, settings] = await Promise.all([getAnyCluster(id), getSettings()]);
  let cluster = first;
  const title = () => `Triage: ${cluster.title}`;
  const [heading, evidence] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  const visibility = visibilityCard(
    () => cluster,
    () => goBack(cluster, "/triage"),
  );

  /** Everything but the verdict's form, which may hold unsaved text. */
  function draw(latest: ClusterDetail): void {
    cluster = latest;
    fill(heading, headingOf(cluster, settings.min_sources));
    fill(evidence, clusterEvidence(cluster, "/triage"), regrouping(cluster));
    void visibility.show();
    if (heading.isConnected) setTitle(title());
  }
  const verdict = new VerdictForm(cluster, draw);
  draw(cluster);
  return {
    title: title(),
    canonical: clusterAddress("/triage", cluster),
    content: [
      heading,
      verdict.element,
      evidence,
      columns(2, visibility.element, withdrawCard(productOf(cluster.product))),
    ],
    shortcuts: [
      ...listKeys(cluster, "/triage"),
      { keys: ["f"], does: "Fix…", run: () => verdict.startFix() },
      { keys: ["m"], does: "Mute", run: () => changeCluster(cluster, { status: "muted" }) },
      { keys: ["r"], does: "Reopen", run: () => changeCluster(cluster, { status: "open" }) },
      { keys: ["h"], does: "Hide", run: () => changeCluster(cluster, { hidden: true }) },
      { keys: ["H"], does: "Unhide", run: () => changeCluster(cluster, { hidden: false }) },
      { keys: ["#"], does: "Delete…", run: visibility.askToDelete },
      UNDO,
    ],
    async refresh() {
      const latest = await getAnyCluster(cluster.cluster_id);
      verdict.update(latest);
      draw(latest);
    },
  };
});
