// The list's search field. It takes words, an id, a cluster's address, an error line or a whole traceback.
import { WITHHELD } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { readTraceback } from "../../find/traceback.ts";
import { readSearch } from "../../pasted.ts";
import type { Product } from "../../product.ts";

const PAUSE_MS = 200;
const PLACEHOLDERS = {
  failures: "Search title, lane or id",
  commands: "Search title, note or id",
  crashes: "Search, or paste a traceback",
};

/** Its type and innermost own function. In a language that is not read here, just what looks like a type. */
function wordsOfTraceback(text: string, { modules }: Product): string {
  const crash = readTraceback(text, modules);
  if (!crash) return /\b(?:\w+(?:Error|Exception)|panic)\b/.exec(text)?.[0] ?? "";
  const frame = crash.frames.find((it) => !/^[<?]/.test(it.function));
  const place = frame && `${frame.module}.${frame.function}`.replace(/[.:]+/g, " ");
  return [crash.type !== WITHHELD && crash.type, place].filter(Boolean).join(" ");
}

interface Handlers {
  onSearch(words: string): Promise<void>;
  /** The reader is done typing, and wants the results. */
  onLeave(): void;
}

export function searchBox(product: Product, initial: string, { onSearch, onLeave }: Handlers): HTMLInputElement {
  const input = h("input", {
    type: "search",
    value: initial,
    placeholder: PLACEHOLDERS[product.kind],
    "aria-label": "Search",
  });
  let timer: ReturnType<typeof setTimeout> | undefined;
  const search = async () => {
    clearTimeout(timer);
    if (input.isConnected) await onSearch(readSearch(input.value));
  };
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(search, PAUSE_MS);
  });
  // The field would run the lines together. Only the words that are taken from them leave the browser.
  input.addEventListener("paste", (event) => {
    const text = event.clipboardData?.getData("text").trim() ?? "";
    if (!text.includes("\n")) return;
    event.preventDefault();
    input.value = wordsOfTraceback(text, product);
    input.placeholder = input.value ? PLACEHOLDERS[product.kind] : "That was not read as a traceback";
    void search();
  });
  input.addEventListener("keydown", (event) => {
    if (event.isComposing || (event.key !== "Enter" && event.key !== "ArrowDown")) return;
    event.preventDefault();
    void search().then(onLeave);
  });
  return input;
}
