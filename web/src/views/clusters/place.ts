// Where the reader was in a list, so that coming back from a cluster finds the same row.
import type { Product } from "../../product.ts";
import { href } from "../../route.ts";
import type { Section } from "./query.ts";

export interface Place {
  id: string;
  /** Where to go if that cluster has left the list. */
  index: number;
  /** The row's distance from the top of the window. */
  top: number;
  selected: string[];
}

interface Visit {
  address: string;
  list: string;
  ids: string[];
  place: Place;
}

/** The list from which a cluster was last opened. */
let latest: Visit | undefined;
let isReturning = false;

/** The history entry serves the Back button, also after a reload. `latest` serves the links on a cluster's page. */
export function leaveList(section: Section, product: Product, ids: string[], place: Place): void {
  history.replaceState({ place }, "");
  latest = { address: location.hash, list: href(section, product), ids, place };
}

export function takePlace(): Place | undefined {
  const place = isReturning && latest?.address === location.hash ? latest.place : history.state?.place;
  isReturning = false;
  return place;
}

export interface WayBack {
  address: string;
  /** Call it on following `address`. */
  onReturn(): void;
  previous?: string;
  next?: string;
}

/** The list that a cluster was opened from, and its neighbours there. */
export function wayBack(section: Section, product: Product, id: string): WayBack {
  const list = href(section, product);
  const visit = latest?.list === list ? latest : undefined;
  const index = visit?.ids.indexOf(id) ?? -1;
  return {
    address: visit?.address ?? list,
    onReturn() {
      isReturning = true;
      if (visit && index >= 0) visit.place = { ...visit.place, id, index };
    },
    ...(index >= 0 && { previous: visit?.ids[index - 1], next: visit?.ids[index + 1] }),
  };
}
