// Shows the view that the URL names, with its loading and error states.
import { shareToken } from "./api/token.ts";
import { byId, fill } from "./dom.ts";
import { findView } from "./find/view.ts";
import { MINUTE_MS } from "./format.ts";
import { setShortcuts } from "./keys.ts";
import { loadProducts } from "./product.ts";
import { currentRoute, type Route } from "./route.ts";
import { setTitle, updateShell } from "./shell.ts";
import { closeDialog } from "./ui/dialog.ts";
import { loadingState } from "./ui/states.ts";
import { clusterView } from "./views/cluster.ts";
import { clustersView } from "./views/clusters.ts";
import { collectionView } from "./views/collection.ts";
import { insightsView } from "./views/insights.ts";
import { overviewView } from "./views/overview.ts";
import { errorPage, noSuchProjectPage, notFoundPage } from "./views/problems.ts";
import { releasesView } from "./views/releases.ts";
import { reportsView } from "./views/reports.ts";
import { triageClusterView, triageView } from "./views/triage.ts";
import { RELOAD_EVENT, reloadView, setShownPage, type Page, type View } from "./view.ts";

/** The time between analyses. */
const FRESH_FOR_MS = 5 * MINUTE_MS;

const VIEWS: [RegExp, View][] = [
  [/^\/$/, overviewView],
  [/^\/clusters$/, clustersView],
  [/^\/clusters\/([0-9a-f]{12})$/, clusterView],
  [/^\/releases$/, releasesView],
  [/^\/insights$/, insightsView],
  [/^\/reports$/, reportsView],
  [/^\/find$/, findView],
  [/^\/what-we-collect$/, collectionView],
  [/^\/triage$/, triageView],
  [/^\/triage\/([0-9a-f]{12})$/, triageClusterView],
];

let latestVisit = 0;
let shownAt = Date.now();

async function load(route: Route): Promise<Page> {
  const named = route.parameters.get("product");
  if (named && named !== route.product.id) return noSuchProjectPage(route.product);
  for (const [pattern, view] of VIEWS) {
    const match = pattern.exec(route.path);
    if (match) return view(route, match[1] ?? "").catch(errorPage);
  }
  return notFoundPage(route.product);
}

/** Returns the page, unless a later visit overtook this one. */
async function show(): Promise<Page | undefined> {
  const visit = ++latestVisit;
  const main = byId("main");
  main.ariaBusy = "true";
  const outage = await loadProducts().catch(errorPage);
  const route = currentRoute();
  const [page] = await Promise.all([outage ?? load(route), updateShell(route)]);
  if (visit !== latestVisit) return undefined;

  if (page.canonical) {
    history.replaceState(null, "", page.canonical);
    void updateShell(currentRoute());
  }
  setTitle(page.title);
  fill(main, page.content).ariaBusy = "false";
  setShownPage(page);
  setShortcuts(page.shortcuts);
  shownAt = Date.now();
  return page;
}

async function navigate(): Promise<void> {
  closeDialog();
  setShownPage(undefined);
  setShortcuts();
  const main = fill(byId("main"), loadingState());
  scrollTo(0, 0);
  const page = await show();
  // Focus tells a screen reader that the page changed, and starts Tab from its top.
  if (page && !page.resume?.()) main.querySelector<HTMLElement>("h1")?.focus({ preventScroll: true });
}

const isInTriage = (): boolean => currentRoute().path.startsWith("/triage");

/** Brings a tab that was left open up to date. Pages that may hold unsaved text are left alone. */
function refreshIfStale(): void {
  const isStale = Date.now() - shownAt > FRESH_FOR_MS;
  if (isStale && !document.hidden && !isInTriage() && currentRoute().path !== "/find") void show();
}

export function startRouter(): void {
  // A list finds the reader's row by itself, once it has loaded.
  history.scrollRestoration = "manual";
  shareToken(() => isInTriage() && reloadView());
  addEventListener("hashchange", navigate);
  addEventListener(RELOAD_EVENT, navigate);
  document.addEventListener("visibilitychange", refreshIfStale);
  fill(byId("main"), loadingState());
  void show().then((page) => page?.resume?.());
}
