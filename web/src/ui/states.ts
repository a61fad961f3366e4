// What stands in for content that is on its way, absent or unavailable.
import { ApiError } from "../api/request.ts";
import { h, type Child } from "../dom.ts";

export function loadingState(): HTMLElement {
  const blocks = Array.from({ length: 3 }, () => h("div", {}));
  return h("div", { class: "skeleton", role: "status" }, h("span", { class: "visually-hidden" }, "Loading…"), blocks);
}

export function emptyState(headline: string, advice: Child, action?: Child): HTMLElement {
  return h("div", { class: "empty" }, h("p", { class: "headline" }, headline), h("p", {}, advice), action);
}

/** The service's messages are lower-case phrases. */
export function reasonFor(error: unknown): string {
  return error instanceof ApiError ? error.message : "the reply was not in the expected form";
}
