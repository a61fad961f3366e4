// Single-key shortcuts, and the dialog that lists them.
import { h } from "./dom.ts";
import { slot } from "./storage.ts";
import { openDialog } from "./ui/dialog.ts";
import { undoLatest } from "./ui/toast.ts";

export interface Shortcut {
  /** Values of KeyboardEvent.key. */
  keys: string[];
  does: string;
  run(): void;
}

/** Speech input types letters by accident, so they can be switched off. */
const switchedOff = slot("localStorage", "keys-off");
const HELP: Shortcut = { keys: ["?"], does: "Show this list", run: showKeys };
export const UNDO: Shortcut = { keys: ["z"], does: "Undo", run: undoLatest };

let shortcuts = [HELP];

export function setShortcuts(ofPage: Shortcut[] = []): void {
  shortcuts = [...ofPage, HELP];
}

const nameOfKey = (key: string): string => (/^[A-Z]$/.test(key) ? `Shift+${key}` : key.replace("Escape", "Esc"));

export function showKeys(): void {
  const entry = ({ keys, does }: Shortcut) =>
    h(
      "div",
      {},
      h(
        "dt",
        {},
        keys.map(nameOfKey).map((key) => h("kbd", {}, key)),
      ),
      h("dd", {}, does),
    );
  const isOn = h("input", { type: "checkbox", checked: switchedOff.get() === null });
  isOn.addEventListener("change", () => switchedOff.set(isOn.checked ? null : "1"));
  openDialog("Keys", [
    h("dl", { class: "keys" }, shortcuts.map(entry)),
    h("label", { class: "choice" }, isOn, "Use these keys"),
  ]);
}

function isTyping({ target }: KeyboardEvent): boolean {
  const fields = 'textarea, select, input:not([type="checkbox"], [type="radio"])';
  return target instanceof Element && target.matches(fields);
}

export function startKeys(): void {
  addEventListener("keydown", (event) => {
    const isChord = event.metaKey || ((event.ctrlKey || event.altKey) && !event.getModifierState("AltGraph"));
    if (isChord || isTyping(event) || document.querySelector("dialog[open]")) return;
    // Caps Lock must not turn "mute" into "merge".
    const letter = event.shiftKey ? event.key.toUpperCase() : event.key.toLowerCase();
    const shortcut = shortcuts.find(({ keys }) => keys.includes(event.key.length === 1 ? letter : event.key));
    if (!shortcut || (switchedOff.get() !== null && shortcut !== HELP)) return;
    event.preventDefault();
    shortcut.run();
  });
}
