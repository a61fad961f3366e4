// What a view gives the router.
import type { Child } from "../dom.ts";
import type { Route } from "../route.ts";

export interface Page {
  title: string;
  content: Child;
  /** The address to show instead, when the one asked for was an alias. */
  canonical?: string;
}

/** `id` is the cluster that the path names, if any. */
export type View = (route: Route, id: string) => Promise<Page>;

export const RELOAD_EVENT = "reloadview";

/** Loads the present view again. */
export function reloadView(): void {
  dispatchEvent(new Event(RELOAD_EVENT));
}
