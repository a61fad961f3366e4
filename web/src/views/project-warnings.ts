// What keeps a project's failures from being grouped, and how to put it right.
import type { Stats } from "../api/documents.ts";
import { h, type Child } from "../dom.ts";
import { listed, plural } from "../format.ts";
import type { Product } from "../product.ts";
import { href } from "../route.ts";
import { warning } from "../ui/layout.ts";

function unmatchedModules({ crashes_without_own_frames: crashes }: Stats, { modules, name }: Product): HTMLElement {
  return warning(
    h("strong", {}, `Most recent crashes have no frame of ${name}'s own. `),
    "Its ",
    h("code", {}, "modules"),
    modules.length > 0 ? ` setting (${listed(modules)}) matches nothing in them` : " setting is empty",
    `, so ${plural(crashes, "crash")} could be grouped only by type. In PROJECTS, name the package, crate, gem, `,
    "namespace or Go module that its stack traces show.",
  );
}

function noRoom({ unclustered_failures: lost }: Stats, product: Product): HTMLElement {
  const weakest = href("/triage", product, { sort: "last_seen", order: "asc" });
  return warning(
    h("strong", {}, `${product.name} has no room for more clusters. `),
    `A new kind of ${product.failure} may count only in the totals`,
    lost > 0 && `, as ${plural(lost, "record")} did`,
    ". To make room, ",
    h("a", { href: weakest }, "delete clusters in Triage"),
    ".",
  );
}

export function projectWarnings(stats: Stats, product: Product): Child {
  return [stats.modules_match_nothing && unmatchedModules(stats, product), stats.is_full && noRoom(stats, product)];
}
