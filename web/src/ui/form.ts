// Forms that make one change, and say beside the field why they could not.
import { hasStatus } from "../api/request.ts";
import { h, type Child } from "../dom.ts";
import { reasonFor } from "./states.ts";

export type Input = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;

/** Something wrong with what was entered. Its message is a sentence. */
export class InputProblem extends Error {
  readonly input: Input | undefined;

  constructor(message: string, input?: Input) {
    super(message);
    this.input = input;
  }
}

export function field(label: string, input: Input, hint: Child): HTMLElement {
  input.setAttribute("aria-describedby", `${input.id}-problem ${input.id}-hint`);
  input.addEventListener("input", () => markField(input, ""));
  return h(
    "div",
    { class: "field" },
    h("label", { for: input.id }, label),
    input,
    h("p", { class: "failure", id: `${input.id}-problem`, "aria-live": "assertive" }),
    h("p", { class: "hint", id: `${input.id}-hint` }, hint),
  );
}

/** Shows a sentence below a field, or with "" takes it away. */
export function markField(input: Input, sentence: string): void {
  input.ariaInvalid = sentence ? "true" : null;
  input.parentElement?.querySelector(".failure")?.replaceChildren(sentence);
}

export function explainRefusal(error: unknown): string {
  if (error instanceof InputProblem) return error.message;
  if (hasStatus(error, 401)) return "The token is no longer accepted. Forget it, and enter the new one.";
  if (hasStatus(error, 0)) return "The service did not answer, so this may not have been saved.";
  return `The service refused: ${reasonFor(error)}.`;
}

interface Action {
  label: string;
  /** The button's class. */
  kind?: string;
  /** Stands beside the button. */
  aside?: Child;
  act(): Promise<void>;
}

export function actionForm(fields: Child, { label, kind = "", aside, act }: Action): HTMLFormElement {
  const problem = h("p", { class: "failure", "aria-live": "assertive" });
  const actions = h("div", { class: "actions" }, h("button", { class: `button ${kind}` }, label), aside, problem);
  const form = h("form", { class: "action-form", novalidate: true }, fields, actions);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    problem.textContent = "";
    for (const input of form.querySelectorAll<Input>("[aria-invalid]")) markField(input, "");
    try {
      await act();
    } catch (error) {
      if (error instanceof InputProblem && error.input) {
        markField(error.input, error.message);
        error.input.focus();
      } else {
        problem.textContent = explainRefusal(error);
      }
    }
    form.ariaBusy = "false";
  });
  return form;
}
