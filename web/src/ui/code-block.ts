// Text to be copied.
import { h } from "../dom.ts";
import { button } from "./controls.ts";

/** Indented, with each list on one line. A string's own line breaks are escaped, so none is touched. */
export function readableJson(value: unknown): string {
  const oneLine = (list: string) => list.replace(/,\n\s*/g, ", ").replace(/\n\s*/g, "");
  return JSON.stringify(value, null, 2).replace(/\[[^[\]{}]*\]/g, oneLine);
}

export function codeBlock(name: string, text: string): HTMLElement {
  const code = h("pre", { tabindex: 0, role: "group", "aria-label": name }, text);
  const outcome = h("span", { class: "hint", role: "status" });
  const copy = button("Copy", async () => {
    try {
      await navigator.clipboard.writeText(text);
      outcome.textContent = "Copied";
    } catch {
      // There is no clipboard over plain HTTP, and a browser may refuse it.
      getSelection()?.selectAllChildren(code);
      outcome.textContent = "Selected; copy it with your keyboard";
    }
  });
  copy.ariaLabel = `Copy ${name}`;
  return h("div", { class: "code-block" }, h("div", {}, h("span", {}, name), outcome, copy), code);
}
