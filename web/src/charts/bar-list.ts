// Values as labelled horizontal bars.
import { UNREPORTED, WITHHELD, type Tally } from "../api/documents.ts";
import { h, styled, type Child } from "../dom.ts";
import { count, percent, sum } from "../format.ts";

const ROWS_SHOWN = 8;

const PLACEHOLDERS = new Map([
  [WITHHELD, "other (withheld)"],
  [UNREPORTED, "not reported"],
]);

export interface Bar {
  label: Child;
  /** From 0 to 1. */
  length: number;
  value: string;
  detail?: string;
  class?: string;
}

export function barRow({ label, length, value, detail, class: kind }: Bar): HTMLElement {
  const row = h(
    "li",
    { class: kind },
    h("span", { class: "label" }, label),
    h("span", { class: "amount" }, value),
    detail && h("span", { class: "detail" }, detail),
  );
  return styled(row, { "--length": length });
}

export function barList(bars: Bar[]): Child {
  if (bars.length === 0) return h("p", { class: "hint" }, "None reported.");
  const list = (part: Bar[]) => h("ul", { class: "bars" }, part.map(barRow));
  // Folding away a single row would save no room.
  if (bars.length <= ROWS_SHOWN + 1) return list(bars);
  const rest = bars.slice(ROWS_SHOWN);
  return [list(bars.slice(0, ROWS_SHOWN)), h("details", {}, h("summary", {}, `${rest.length} more`), list(rest))];
}

export function nameOf(key: string): Pick<Bar, "label" | "class"> {
  const placeholder = PLACEHOLDERS.get(key);
  return placeholder ? { label: placeholder, class: "placeholder" } : { label: key };
}

/** Largest first, with what is withheld or not reported last. */
function ranked(tally: Tally): [string, number][] {
  const isLast = (key: string) => Number(PLACEHOLDERS.has(key));
  return Object.entries(tally).sort(([a, inA], [b, inB]) => isLast(a) - isLast(b) || inB - inA);
}

export function countBars(counts: Tally): Child {
  const total = sum(Object.values(counts));
  const most = Math.max(...Object.values(counts));
  return barList(
    ranked(counts).map(([key, n]) => ({
      ...nameOf(key),
      length: n / most,
      value: count(n),
      detail: percent(n / total),
    })),
  );
}

export function shareBars(shares: Tally): Child {
  return barList(ranked(shares).map(([key, share]) => ({ ...nameOf(key), length: share, value: percent(share) })));
}
