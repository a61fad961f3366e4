// Why a list of public clusters is empty.
import type { Settings } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { plural } from "../../format.ts";
import type { Product } from "../../product.ts";
import { href } from "../../route.ts";
import { emptyState } from "../../ui/states.ts";

export function noClustersYet(settings: Settings, product: Product): HTMLElement {
  return emptyState("No public clusters yet", [
    `A cluster appears once ${plural(settings.min_sources, "independent source")} reported the same failure. `,
    "Until then, maintainers can see it under ",
    h("a", { href: href("/triage", product) }, "Triage"),
    ".",
  ]);
}
