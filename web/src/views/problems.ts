// The pages for an address that leads nowhere and for a view that could not load.
import { ApiError } from "../api/request.ts";
import { h, type Child } from "../dom.ts";
import type { Product } from "../product.ts";
import { href } from "../route.ts";
import { button } from "../ui/controls.ts";
import { reasonFor } from "../ui/states.ts";
import { reloadView, type Page } from "../view.ts";

function problemPage(title: string, explanation: Child, ...actions: Child[]): Page {
  const heading = h("h1", { tabindex: -1 }, title);
  return {
    title,
    content: h("div", { class: "card empty" }, heading, explanation, h("div", { class: "actions" }, actions)),
  };
}

export function notFoundPage(product: Product): Page {
  return problemPage(
    "No such page",
    h("p", {}, "The address may be mistyped or cut short."),
    h("a", { class: "button primary", href: href("/", product) }, "Go to the overview"),
  );
}

export function noSuchProjectPage(fallback: Product): Page {
  return problemPage(
    "No such project",
    h("p", {}, "This service has no project of that name in its PROJECTS setting."),
    h("a", { class: "button primary", href: href("/", fallback) }, `Go to ${fallback.name}`),
  );
}

export function noSuchClusterPage(listAddress: string): Page {
  return problemPage(
    "No such cluster",
    h(
      "p",
      {},
      "It never existed, has expired, is hidden, or has too few sources to be public. The service does not say which.",
    ),
    h("a", { class: "button primary", href: listAddress }, "See all clusters"),
  );
}

function adviceFor(error: unknown): string {
  if (!(error instanceof ApiError)) return "Reload the page: the service may have been updated since it was opened.";
  if (error.status === 0) return "Check your connection, or that the service is running.";
  if (error.code === "bad_setting") return "Whoever runs this service needs to correct that variable and deploy again.";
  if (error.code === "rebuilding")
    return "The service is indexing its data after an upgrade or a restore. Try again shortly.";
  return "This is often brief. If it lasts, the health report names the part that is failing.";
}

export function errorPage(error: unknown): Page {
  if (!(error instanceof ApiError)) console.error(error);
  return problemPage(
    "This page could not be loaded",
    [h("p", { class: "failure", role: "alert" }, `Reason: ${reasonFor(error)}.`), h("p", {}, adviceFor(error))],
    button("Try again", reloadView, "primary"),
    h("a", { class: "button", href: "/v1/health" }, "Health report"),
  );
}
