// Asks for the admin token, in front of the pages that need it.
import { signIn } from "../../api/admin.ts";
import { hasStatus } from "../../api/request.ts";
import { dropToken, forgetTokenEverywhere, isSignedIn, tokenHandover } from "../../api/token.ts";
import { h } from "../../dom.ts";
import { href } from "../../route.ts";
import { button } from "../../ui/controls.ts";
import { actionForm, field, InputProblem, markField } from "../../ui/form.ts";
import { pageHeader } from "../../ui/layout.ts";
import { reasonFor } from "../../ui/states.ts";
import { dismissToast } from "../../ui/toast.ts";
import { noSuchClusterPage } from "../problems.ts";
import { reloadView, type Page, type View } from "../../view.ts";

function explain(error: unknown): string {
  if (!hasStatus(error, 401)) return `The token could not be checked: ${reasonFor(error)}.`;
  return error.code === "admin_disabled"
    ? "Triage is off until this service has a token. Set one with: npx forge-telemetry wrangler secret put ADMIN_TOKEN"
    : "The service did not accept that token.";
}

/** `refusal` is why a token that was kept no longer works. */
function signInPage(refusal?: unknown): Page {
  dismissToast();
  const token = h("input", { id: "token", type: "password", autocomplete: "off" });
  const hint = "The ADMIN_TOKEN secret. It is kept while this dashboard has a tab open, and sent only to this service.";
  const act = () =>
    signIn(token.value.trim()).then(reloadView, (error) => {
      token.select();
      throw new InputProblem(explain(error), token);
    });
  const form = actionForm(field("Admin token", token, hint), { label: "Unlock", kind: "primary", act });
  form.classList.add("card", "sign-in");
  if (refusal !== undefined) markField(token, explain(refusal));
  const lead = "For maintainers: see unpublished clusters, and fix, mute, hide or merge them.";
  return { title: "Triage", content: [pageHeader("Triage", lead), form] };
}

export function forAdmin(view: View): View {
  return async (route, id) => {
    await tokenHandover();
    if (!isSignedIn()) return signInPage();
    try {
      return await view(route, id);
    } catch (error) {
      if (hasStatus(error, 404)) return noSuchClusterPage(href("/triage", route.product));
      if (!hasStatus(error, 401)) throw error;
      dropToken();
      return signInPage(error);
    }
  };
}

export function signOutButton(): HTMLElement {
  return button("Forget token", () => {
    forgetTokenEverywhere();
    reloadView();
  });
}
