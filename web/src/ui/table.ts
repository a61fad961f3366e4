// Tables.
import { h, type Child } from "../dom.ts";

export interface Column<Row> {
  heading: Child;
  cell(row: Row): Child;
  /** `number` aligns right; `optional` is dropped on a phone. */
  class?: string;
  /** By default the first column names its row. */
  namesRow?: boolean;
  sorted?: "ascending" | "descending";
}

/** Lets a wide table scroll by itself, by keyboard too, instead of widening the page. */
export function scrollable(name: string, content: HTMLElement): HTMLElement {
  return h("div", { class: "scrollable", tabindex: 0, role: "group", "aria-label": name }, content);
}

export function table<Row>(name: string, rows: Row[], all: (Column<Row> | false)[], kind = ""): HTMLElement {
  const columns = all.filter((column) => column !== false);
  const naming = columns.find(({ namesRow }) => namesRow) ?? columns[0];
  const headings = columns.map((it) => h("th", { scope: "col", class: it.class, "aria-sort": it.sorted }, it.heading));
  const cell = (row: Row, column: Column<Row>) =>
    column === naming
      ? h("th", { scope: "row", class: column.class }, column.cell(row))
      : // On a phone, some tables show the heading beside each value.
        h(
          "td",
          { class: column.class, "data-label": typeof column.heading === "string" && column.heading },
          column.cell(row),
        );
  const body = rows.map((row) =>
    h(
      "tr",
      {},
      columns.map((column) => cell(row, column)),
    ),
  );
  return scrollable(name, h("table", { class: kind }, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, body)));
}
