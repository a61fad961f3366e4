// What a view gives the router.
import type { Child } from "./dom.ts";
import type { Shortcut } from "./keys.ts";
import type { Route } from "./route.ts";

export interface Page {
  title: string;
  content: Child;
  /** The address to show instead, when the one asked for was an alias. */
  canonical?: string;
  shortcuts?: Shortcut[];
  /** Puts the reader back where they were. Returns false if they have not been here. */
  resume?(): boolean;
  /** Draws the latest data, and keeps the reader's place and unsaved text. */
  refresh?(): Promise<void>;
}

/** `id` is the cluster that the path names, if any. */
export type View = (route: Route, id: string) => Promise<Page>;

export const RELOAD_EVENT = "reloadview";

let shown: Page | undefined;

export function setShownPage(page: Page | undefined): void {
  shown = page;
}

/** Loads the present view again. */
export function reloadView(): void {
  dispatchEvent(new Event(RELOAD_EVENT));
}

/** Shows the effect of a change, on whichever page is open by then. */
export async function refreshView(): Promise<void> {
  if (shown?.refresh) await shown.refresh().catch(reloadView);
  else reloadView();
}
