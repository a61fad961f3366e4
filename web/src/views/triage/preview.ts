// A dialog that says what a change would do, and asks before doing it.
import { fill, h, type Child } from "../../dom.ts";
import { closeDialog, openDialog } from "../../ui/dialog.ts";
import { actionForm, explainRefusal } from "../../ui/form.ts";

export interface Preview {
  text: Child;
  /** The button's label. */
  label: string;
  /** For what cannot be undone: its button is red, and Enter does not reach it by accident. */
  isFinal?: boolean;
  /** Closes the dialog when it resolves. */
  act(): Promise<void>;
}

/** `choice` stays above the preview. The function that this returns works the preview out again. */
export function openPreview(title: string, load: () => Promise<Preview>, choice?: Child): () => Promise<void> {
  const body = h("div", { class: "stack", "aria-live": "polite" });
  const dialog = openDialog(title, [choice, body]);
  let latest = 0;

  function form({ text, label, isFinal, act }: Preview): HTMLElement {
    const confirm = async () => {
      await act();
      if (dialog.open) closeDialog();
    };
    return actionForm(text, { label, kind: isFinal ? "danger" : "primary", act: confirm });
  }

  async function draw(): Promise<void> {
    const attempt = ++latest;
    fill(body, h("p", { class: "hint" }, "Working out what this would do…"));
    const content = await load().then(form, (error) => h("p", { class: "failure" }, explainRefusal(error)));
    if (attempt !== latest) return;
    fill(body, content);
    if (attempt === 1) body.querySelector<HTMLElement>(".primary")?.focus();
  }
  void draw();
  return draw;
}
