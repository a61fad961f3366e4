// Buttons, fields and links.
import { h, type Child } from "../dom.ts";

export interface Option {
  id: string;
  label: Child;
}

export function button(label: string, onClick: () => void, kind = ""): HTMLButtonElement {
  const element = h("button", { type: "button", class: `button ${kind}` }, label);
  element.addEventListener("click", onClick);
  return element;
}

/** Radio buttons in a row, so that arrow keys and screen readers need no code. */
export function segmented<T extends Option>(
  name: string,
  options: readonly T[],
  picked: string,
  onPick: (it: T) => void,
) {
  const segments = options.map((option) => {
    const radio = h("input", { type: "radio", name, value: option.id, checked: option.id === picked });
    radio.addEventListener("change", () => onPick(option));
    return h("label", {}, radio, option.label);
  });
  return h("div", { class: "segmented", role: "radiogroup", "aria-label": name }, segments);
}

export function select(name: string, options: readonly Option[], picked: string, onPick: (id: string) => void) {
  const choices = options.map(({ id, label }) => h("option", { value: id, selected: id === picked }, label));
  const element = h("select", { "aria-label": name }, choices);
  element.addEventListener("change", () => onPick(element.value));
  return element;
}

/** The service checks the scheme too, but a link is too dangerous to rest on one check. */
export function outsideLink(url: string | null, text?: Child, kind?: string): HTMLElement | null {
  if (url === null || !/^https?:\/\//i.test(url)) return null;
  return h(
    "a",
    { href: url, rel: "noopener noreferrer nofollow", class: kind },
    text ?? url.replace(/^https:\/\//, ""),
  );
}
