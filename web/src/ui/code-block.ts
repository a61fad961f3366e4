// Text to be copied.
import { h } from "../dom.ts";
import { button } from "./controls.ts";

/** Indented, with each list on one line. A string's own line breaks are escaped, so none is touched. */
export function readableJson(value: unknown): string {
  const oneLine = (list: string) => list.replace(/,\n\s*/g, ", ").replace(/\n\s*/g, "");
  return JSON.stringify(value, null, 2).replace(/\[[^[\]{}]*\]/g, oneLine);
}

/** `shown` is the element that holds the text, if one holds exactly that. */
export function copyButton(name: string, text: string, shown?: HTMLElement): HTMLElement {
  const outcome = h("span", { class: "hint", role: "status" });
  const copy = button("Copy", async () => {
    try {
      await navigator.clipboard.writeText(text);
      outcome.textContent = "Copied";
    } catch {
      // There is no clipboard over plain HTTP, and a browser may refuse it.
      if (shown) getSelection()?.selectAllChildren(shown);
      outcome.textContent = shown ? "Selected; copy it with your keyboard" : "The browser refused; select the text";
    }
  });
  copy.ariaLabel = `Copy ${name}`;
  return h("div", { class: "actions" }, outcome, copy);
}

export function codeBlock(name: string, text: string): HTMLElement {
  const code = h("pre", { tabindex: 0, role: "group", "aria-label": name }, text);
  return h("div", { class: "code-block" }, h("div", {}, h("span", {}, name), copyButton(name, text, code)), code);
}

/** A dotted name, which a narrow screen breaks between its parts. */
export function dottedName(name: string): HTMLElement {
  return h(
    "code",
    {},
    name.split(/(?<=[./])/).map((part) => [part, h("wbr", {})]),
  );
}
