// Lanes against content types, shaded by a share.
import type { LaneRate } from "../api/documents.ts";
import { h, styled } from "../dom.ts";
import { count, percent, plural } from "../format.ts";
import { scrollable } from "../ui/table.ts";

const SHADES = 6;

interface Cell extends LaneRate {
  share: number;
}

/** The square root keeps low rates apart when one cell dwarfs the rest. */
function shadeOf(share: number, most: number): number {
  return share === 0 ? 0 : Math.ceil(Math.sqrt(share / most) * SHADES);
}

function shaded<E extends HTMLElement>(element: E, shade: number): E {
  element.classList.toggle("deep", shade >= SHADES - 1);
  return styled(element, { background: `var(--heat-${shade})` });
}

/** Null when `shareOf` has a value for no cell. */
export function heatMap(name: string, rates: LaneRate[], shareOf: (rate: LaneRate) => number | null) {
  const cells = rates
    .map((rate) => ({ ...rate, share: shareOf(rate) }))
    .filter((cell): cell is Cell => cell.share !== null)
    .sort((a, b) => b.share - a.share);
  const most = cells[0]?.share;
  if (most === undefined) return null;

  const types = [...new Set(cells.map((cell) => cell.content_type))];
  const lanes = [...new Set(cells.map((cell) => cell.lane))];
  const byPlace = new Map(cells.map((cell) => [`${cell.lane} ${cell.content_type}`, cell]));
  const draw = (cell: Cell | undefined) => {
    if (!cell) return h("td", {}, h("span", { class: "visually-hidden" }, "no data"));
    const counts = cell.failures === null ? "" : `: ${plural(cell.failures, "failure")} in ${count(cell.runs)} records`;
    const title = `${cell.lane} on ${cell.content_type}${counts}`;
    return shaded(h("td", { title }, percent(cell.share)), shadeOf(cell.share, most));
  };
  const row = (lane: string) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, lane),
      types.map((type) => draw(byPlace.get(`${lane} ${type}`))),
    );
  const headings = ["Lane", ...types].map((heading) => h("th", { scope: "col" }, heading));
  const grid = h("table", { class: "heat-map" }, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, lanes.map(row)));
  const scale = Array.from({ length: SHADES + 1 }, (_, shade) => shaded(h("i", {}), shade));
  const key = h(
    "p",
    { class: "heat-key hint" },
    h("span", {}, "Blank: not run, or withheld"),
    h("span", {}, "0%", scale, percent(most)),
  );
  return [scrollable(name, grid), key];
}
