// A modal dialog. The browser keeps focus inside it, and gives it back on Escape.
import { h, type Child } from "../dom.ts";
import { button } from "./controls.ts";

export function openDialog(title: string, content: Child): HTMLDialogElement {
  closeDialog();
  const close = button("Close", closeDialog);
  const dialog = h(
    "dialog",
    { class: "card", "aria-label": title },
    h("header", {}, h("h2", {}, title), close),
    content,
  );
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function closeDialog(): void {
  document.querySelector<HTMLDialogElement>("dialog[open]")?.close();
}
