// The frames that views are made of.
import { h, type Child } from "../dom.ts";

export function pageHeader(title: string, lead: Child, ...actions: Child[]): HTMLElement {
  return h(
    "div",
    { class: "page-header" },
    h("div", {}, h("h1", { tabindex: -1 }, title), h("p", { class: "lead" }, lead)),
    actions.some(Boolean) && h("div", { class: "actions" }, actions),
  );
}

export interface CardHeading {
  title: string;
  hint?: Child;
  action?: Child;
}

export function card({ title, hint, action }: CardHeading, ...body: Child[]): HTMLElement {
  const heading = h("div", {}, h("h2", {}, title), hint && h("p", { class: "hint" }, hint));
  return h("section", { class: "card", "aria-label": title }, h("header", {}, heading, action), body);
}

export function columns(most: 2 | 4, ...cards: Child[]): HTMLElement {
  return h("div", { class: `columns columns-${most}` }, cards);
}

export interface Figure {
  label: string;
  value: string;
  detail: Child;
}

export function figures(...all: (Figure | false)[]): HTMLElement {
  const figure = ({ label, value, detail }: Figure) =>
    h("div", {}, h("dt", {}, label), h("dd", { class: "value" }, value), h("dd", { class: "hint" }, detail));
  return h("dl", { class: "figures" }, all.filter((it) => it !== false).map(figure));
}

export function warning(...text: Child[]): HTMLElement {
  return h("p", { class: "warning" }, text);
}
