// Sets a cluster's status, note and link.
import { saveVerdict, type Verdict } from "../../api/admin.ts";
import type { ClusterDetail, Status } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { field, segmented } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { STATUS_NAMES } from "../../ui/status.ts";
import { explainRefusal } from "./action-form.ts";

const CHOICES = (["open", "fixed", "muted"] as const).map((id) => ({ id, label: STATUS_NAMES[id] }));

/** Only reports can make a cluster regress; the maintainer's last word on it was "fixed". */
const choiceFor = (status: Status) => (status === "regressed" ? "fixed" : status);

const listed = (versions: string[] = []) => versions.join(", ");

export function verdictForm(initial: ClusterDetail, onSaved: (cluster: ClusterDetail) => void): HTMLElement {
  let cluster = initial;
  let status = choiceFor(cluster.status);
  const fixedIn = h("input", {
    id: "fixed-in",
    required: true,
    value: listed(cluster.fixed_versions),
    autocomplete: "off",
  });
  const issueUrl = h("input", { id: "issue-url", type: "url", maxlength: 500, value: cluster.issue_url ?? "" });
  const note = h("textarea", { id: "note", rows: 2, maxlength: 1000 }, cluster.note);
  const success = h("p", { class: "success", role: "status" });
  const problem = h("p", { class: "failure", role: "alert" });

  function verdict(): Verdict {
    const text = { note: note.value.trim(), issue_url: issueUrl.value.trim() };
    const fixed_in = status === "fixed" ? fixedIn.value.split(/[\s,]+/).filter(Boolean) : undefined;
    // Sending "fixed" again would announce the fix anew and clear a regression, when only the note was edited.
    const isUnchanged = status === choiceFor(cluster.status) && listed(fixed_in) === listed(cluster.fixed_versions);
    return isUnchanged ? text : { ...text, status, fixed_in };
  }

  const picker = segmented("New status", CHOICES, status, ({ id }) => {
    status = id;
    fixedIn.disabled = status !== "fixed";
  });
  fixedIn.disabled = status !== "fixed";

  const form = h(
    "form",
    { class: "verdict-form" },
    h("div", { class: "field" }, h("span", { "aria-hidden": "true" }, "Status"), picker),
    field("Fixed in", fixedIn, "The first version with the fix. For backports: 1.9.5, 2.1.0"),
    field("Issue link", issueUrl, "Optional; http or https."),
    field("Note", note, "Optional. Public once the cluster is, here and in the Atom feed."),
    h("div", { class: "actions" }, h("button", { class: "button primary" }, "Save"), success, problem),
  );
  form.addEventListener("input", () => (success.textContent = ""));
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    success.textContent = problem.textContent = "";
    try {
      cluster = await saveVerdict(cluster.cluster_id, verdict());
      fixedIn.value = listed(cluster.fixed_versions);
      onSaved(cluster);
      success.textContent = `Saved. The cluster is ${cluster.status}.`;
    } catch (error) {
      problem.textContent = explainRefusal(error);
    }
  });
  const hint = "A fixed cluster regresses by itself when enough sources report it from that version or later.";
  return card({ title: "Verdict", hint }, form);
}
