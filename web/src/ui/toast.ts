// Says what the latest change did, and offers to undo it. It stays until the next change, also across pages.
import { byId, fill, h, type Child } from "../dom.ts";
import { button } from "./controls.ts";
import { explainRefusal } from "./form.ts";

interface Extras {
  undo?: () => void;
  offer?: Child;
  isProblem?: boolean;
}

let latestUndo: (() => void) | undefined;

export function dismissToast(): void {
  latestUndo = undefined;
  fill(byId("toast"));
}

export function undoLatest(): void {
  const undo = latestUndo;
  latestUndo = undefined;
  undo?.();
}

export function showToast(text: string, { undo, offer, isProblem }: Extras = {}): void {
  latestUndo = undo;
  const actions = [undo && button("Undo", undoLatest, "primary"), button("Dismiss", dismissToast)];
  const message = h("p", { class: isProblem && "failure" }, text);
  fill(byId("toast"), h("div", { class: "card" }, message, h("div", { class: "actions" }, actions), offer));
}

export const showProblem = (error: unknown): void => showToast(explainRefusal(error), { isProblem: true });
