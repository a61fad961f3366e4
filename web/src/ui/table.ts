// Tables. The first column names its row.
import { h, type Child } from "../dom.ts";

export interface Column<Row> {
  heading: string;
  cell(row: Row): Child;
  /** `number` aligns right; `optional` is dropped on a phone. */
  class?: string;
}

/** Lets a wide table scroll by itself, by keyboard too, instead of widening the page. */
export function scrollable(name: string, content: HTMLElement): HTMLElement {
  return h("div", { class: "scrollable", tabindex: 0, role: "group", "aria-label": name }, content);
}

export function table<Row>(name: string, rows: Row[], all: (Column<Row> | false)[], kind = ""): HTMLElement {
  const columns = all.filter((column) => column !== false);
  const headings = columns.map((column) => h("th", { scope: "col", class: column.class }, column.heading));
  const cells = (row: Row) =>
    columns.map((column, index) =>
      h(index === 0 ? "th" : "td", { scope: index === 0 && "row", class: column.class }, column.cell(row)),
    );
  const body = rows.map((row) => h("tr", {}, cells(row)));
  return scrollable(name, h("table", { class: kind }, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, body)));
}
