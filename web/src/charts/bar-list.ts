// Values as labelled horizontal bars.
import { UNREPORTED, WITHHELD, type Tally } from "../api/documents.ts";
import { h, styled, type Child } from "../dom.ts";
import { count, NO_VALUE, percent, sum } from "../format.ts";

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

/** The values whose amount is known: largest first, with what is withheld or not reported last. */
export function ranked(tally: Tally): [string, number][] {
  const isLast = (key: string) => Number(PLACEHOLDERS.has(key));
  return Object.entries(tally)
    .filter((entry): entry is [string, number] => entry[1] !== null)
    .sort(([a, inA], [b, inB]) => isLast(a) - isLast(b) || inB - inA);
}

export const unknownBar = (label: string): Bar => ({ label, length: 0, value: NO_VALUE, class: "unknown" });

export function countBars(counts: Tally): Child {
  const amounts = ranked(counts).map(([, n]) => n);
  const [total, most] = [sum(amounts), Math.max(...amounts)];
  const bar = ([key, n]: [string, number]) => ({
    ...nameOf(key),
    length: n / most,
    value: count(n),
    detail: percent(n / total),
  });
  const unknown = Object.keys(counts).filter((key) => counts[key] === null);
  return barList([...ranked(counts).map(bar), ...unknown.map(unknownBar)]);
}

export function shareBars(shares: Tally): Child {
  return barList(ranked(shares).map(([key, share]) => ({ ...nameOf(key), length: share, value: percent(share) })));
}
