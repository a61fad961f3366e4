// A form that makes one change, and says why if it could not.
import { hasStatus } from "../../api/request.ts";
import { h, type Child } from "../../dom.ts";
import { reasonFor } from "../../ui/states.ts";

export function explainRefusal(error: unknown): string {
  const expired = "the token is no longer accepted; forget it and enter the new one";
  return `Not saved: ${hasStatus(error, 401) ? expired : reasonFor(error)}.`;
}

/** `act` may return a reason for having done nothing. */
export function actionForm(label: string, fields: Child, act: () => Promise<string | void>): HTMLFormElement {
  const submit = h("button", { class: "button" }, label);
  const problem = h("p", { class: "failure", "aria-live": "assertive" });
  const form = h("form", { class: "action-form" }, fields, h("div", { class: "actions" }, submit, problem));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    form.ariaBusy = "true";
    problem.textContent = "";
    problem.textContent = (await act().catch(explainRefusal)) ?? "";
    form.ariaBusy = "false";
  });
  return form;
}
