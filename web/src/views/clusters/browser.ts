// A list of clusters with its filters, which live in the URL.
import type { Cluster } from "../../api/documents.ts";
import { fill, h, type Child } from "../../dom.ts";
import { count, plural } from "../../format.ts";
import { chosen, currentRoute, href, setParameters, type Route } from "../../route.ts";
import { button, segmented, select } from "../../ui/controls.ts";
import { emptyState } from "../../ui/states.ts";
import { ADMIN_GROUPS, contentTypesOf, matching, ORDERS, PUBLIC_GROUPS } from "./filters.ts";
import { clusterTable, type Section } from "./table.ts";

const ROWS_AT_A_TIME = 50;
const SEARCHED = { failures: "lane", commands: "note", crashes: "frame" };

type OnChange = typeof setParameters;

function searchBox({ parameters, product }: Route, onChange: OnChange): HTMLElement {
  const input = h("input", {
    type: "search",
    value: parameters.get("q") ?? "",
    placeholder: `Search title, ${SEARCHED[product.kind]} or id`,
    "aria-label": "Search",
  });
  // One history entry for each letter would bury the Back button.
  input.addEventListener("input", () => onChange({ q: input.value }, "replace"));
  return input;
}

function typePicker(clusters: Cluster[], { parameters, product }: Route, onChange: OnChange): Child {
  const picked = parameters.get("content_type") ?? "";
  const types = [...new Set(["", picked, ...clusters.flatMap(contentTypesOf)])].sort();
  if (types.length === 1) return null;
  const options = types.map((id) => ({ id, label: id || `Any ${product.contentType.toLowerCase()}` }));
  return select(product.contentType, options, picked, (content_type) => onChange({ content_type }));
}

export function clusterBrowser(clusters: Cluster[], route: Route, section: Section): Child {
  const groups = section === "/triage" ? ADMIN_GROUPS : PUBLIC_GROUPS;
  const tabs = groups.map((group) => {
    const size = h("span", { class: "count" });
    return { ...group, size, label: [`${group.label} `, size] };
  });
  const results = h("div", { class: "card" });
  const tally = h("p", { class: "hint", role: "status" });

  function draw(parameters: URLSearchParams, rows = ROWS_AT_A_TIME): void {
    const candidates = matching(clusters, parameters);
    for (const tab of tabs) tab.size.textContent = count(candidates.filter(tab.holds).length);
    const found = candidates.filter(chosen(groups, parameters.get("status")).holds);
    tally.textContent = `Showing ${count(Math.min(rows, found.length))} of ${plural(clusters.length, "cluster")}`;
    if (found.length === 0) {
      const clear = h("a", { class: "button", href: href(section, route.product) }, "Clear filters");
      fill(results, emptyState("No cluster matches", "Try fewer words or another status.", clear));
      return;
    }
    const showMore = () => {
      draw(parameters, rows + ROWS_AT_A_TIME);
      results.querySelectorAll("a")[rows]?.focus();
    };
    fill(results, clusterTable(found.slice(0, rows), section), found.length > rows && button("Show more", showMore));
  }

  const onChange: OnChange = (changes, entry) => {
    setParameters(changes, entry);
    draw(currentRoute().parameters);
  };
  const { parameters } = route;
  const filters = h(
    "div",
    { class: "filters", role: "search" },
    segmented("Status", tabs, chosen(groups, parameters.get("status")).id, ({ id }) => onChange({ status: id })),
    searchBox(route, onChange),
    typePicker(clusters, route, onChange),
    select("Order", ORDERS, parameters.get("sort") ?? "", (sort) => onChange({ sort })),
  );
  draw(parameters);
  return [filters, results, tally];
}
