// Asks for the admin token.
import { signIn } from "../../api/admin.ts";
import { hasStatus } from "../../api/request.ts";
import { h } from "../../dom.ts";
import { field } from "../../ui/controls.ts";
import { pageHeader } from "../../ui/layout.ts";
import { reasonFor } from "../../ui/states.ts";
import { reloadView, type Page } from "../view.ts";

function explain(error: unknown): string {
  if (!hasStatus(error, 401)) return `The token could not be checked: ${reasonFor(error)}.`;
  return error.code === "admin_disabled"
    ? "Triage is off until this service has a token. Set one with: npx wrangler secret put ADMIN_TOKEN"
    : "The service did not accept that token.";
}

/** `refusal` is why a token that was kept no longer works. */
export function signInPage(refusal?: unknown): Page {
  const token = h("input", { id: "token", type: "password", required: true, autocomplete: "off" });
  const problem = h("p", { class: "failure", role: "alert" }, refusal !== undefined && explain(refusal));
  const form = h(
    "form",
    { class: "card sign-in" },
    field("Admin token", token, "The ADMIN_TOKEN secret. It is kept for this tab only, and sent only to this service."),
    h("button", { class: "button primary" }, "Unlock"),
    problem,
  );
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    problem.textContent = "";
    signIn(token.value.trim()).then(reloadView, (error) => {
      problem.textContent = explain(error);
      token.select();
    });
  });
  const lead = "For maintainers: see unpublished clusters, and mark one fixed or muted.";
  return { title: "Triage", content: [pageHeader("Triage", lead), form] };
}
