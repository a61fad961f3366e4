// Sets one cluster's status, note and link, without overwriting another maintainer's.
import { getAnyCluster, triageOne, type TriageFields } from "../../api/admin.ts";
import type { ClusterDetail, Status } from "../../api/documents.ts";
import { hasStatus } from "../../api/request.ts";
import { fill, h } from "../../dom.ts";
import { listed } from "../../format.ts";
import { readVersions } from "../../pasted.ts";
import { productOf } from "../../product.ts";
import { segmented } from "../../ui/controls.ts";
import { actionForm, InputProblem, markField } from "../../ui/form.ts";
import { card } from "../../ui/layout.ts";
import { STATUS_NAMES } from "../../ui/status.ts";
import { VerdictFields } from "./verdict-fields.ts";

const PARTS = ["verdict", "link", "note"] as const;
type Part = (typeof PARTS)[number];
/** The parts as text, to compare and to quote. */
type Values = Record<Part, string>;

const verdictText = (status: Status, versions: string[]): string =>
  status === "fixed" ? `Fixed in ${listed(versions)}` : STATUS_NAMES[status];

function valuesOf({ status, fixed_versions, issue_url, note }: ClusterDetail): Values {
  // A text area gives every line break back as \n.
  return {
    verdict: verdictText(status, fixed_versions),
    link: issue_url ?? "",
    note: note?.replace(/\r\n?/g, "\n").trim() ?? "",
  };
}

export class VerdictForm {
  readonly element: HTMLElement;
  /** The cluster as this form last saw it. What differs from it is the maintainer's edit. */
  #base: ClusterDetail;
  #status: Status;
  readonly #fields = new VerdictFields();
  readonly #picker = h("div", {});
  readonly #hint = h("span", {});
  readonly #success = h("p", { class: "success", role: "status" });
  readonly #conflict = h("div", { class: "warning", role: "alert", hidden: true });
  readonly #onChange: (cluster: ClusterDetail) => void;

  constructor(cluster: ClusterDetail, onChange: (cluster: ClusterDetail) => void) {
    this.#base = cluster;
    this.#status = cluster.status;
    this.#onChange = onChange;
    const status = h("div", { class: "field" }, h("span", { "aria-hidden": "true" }, "Status"), this.#picker);
    const form = actionForm([status, this.#fields.elements], {
      label: "Save",
      kind: "primary",
      aside: this.#success,
      act: () => this.#save(),
    });
    form.classList.add("verdict-form");
    form.addEventListener("input", () => (this.#success.textContent = ""));
    this.element = card({ title: "Verdict", hint: this.#hint }, this.#conflict, form);
    this.#show(cluster, PARTS);
  }

  startFix(): void {
    this.#picker.querySelector<HTMLElement>('[value="fixed"]')?.click();
    this.#fields.fixedIn.focus();
    this.#fields.fixedIn.select();
  }

  /** Takes in a newer state, and keeps what was typed. Returns false, and says so, where both changed one part. */
  update(latest: ClusterDetail): boolean {
    const [base, theirs, mine] = [valuesOf(this.#base), valuesOf(latest), this.#values()];
    const edited = this.#edited();
    const clashes = edited.filter((part) => theirs[part] !== base[part] && theirs[part] !== mine[part]);
    this.#show(
      latest,
      PARTS.filter((part) => !edited.includes(part)),
    );
    if (clashes.length === 0) return true;
    fill(
      this.#conflict,
      h("p", {}, h("strong", {}, "Someone else changed this while you were editing.")),
      clashes.map((part) =>
        h("p", { class: "note" }, theirs[part] ? `Their ${part}: ${theirs[part]}` : `They removed the ${part}.`),
      ),
      h("p", {}, "Yours is still below. Save again to replace theirs."),
    ).hidden = false;
    return false;
  }

  #values(): Values {
    const fields = this.#fields;
    const isUntouched = fields.fixedIn.value === this.#base.fixed_versions.join(", ");
    const versions = isUntouched ? this.#base.fixed_versions : readVersions(fields.fixedIn.value);
    return { verdict: verdictText(this.#status, versions), link: fields.link(), note: fields.note.value.trim() };
  }

  #edited(): Part[] {
    const [base, mine] = [valuesOf(this.#base), this.#values()];
    return PARTS.filter((part) => mine[part] !== base[part]);
  }

  #show(cluster: ClusterDetail, parts: readonly Part[]): void {
    const { fixedIn, issueUrl, note } = this.#fields;
    this.#base = cluster;
    if (parts.includes("link")) issueUrl.value = cluster.issue_url ?? "";
    if (parts.includes("note")) note.value = cluster.note ?? "";
    if (parts.includes("verdict")) [this.#status, fixedIn.value] = [cluster.status, cluster.fixed_versions.join(", ")];

    // Only reports can make a cluster regress, so that choice is there only to leave it as it is.
    const isRegressed = cluster.status === "regressed";
    const choices: Status[] = isRegressed ? ["open", "regressed", "fixed", "muted"] : ["open", "fixed", "muted"];
    const pick = (status: Status) => {
      this.#status = status;
      fixedIn.disabled = status !== "fixed";
      markField(fixedIn, "");
    };
    const hadFocus = this.#picker.contains(document.activeElement);
    fill(
      this.#picker,
      segmented(
        "New status",
        choices.map((id) => ({ id, label: STATUS_NAMES[id] })),
        this.#status,
        ({ id }) => pick(id),
      ),
    );
    if (hadFocus) this.#picker.querySelector<HTMLElement>(":checked")?.focus();
    pick(this.#status);
    this.#hint.textContent = isRegressed
      ? "It stays regressed until you choose Fixed and name the version with the new fix."
      : "A fixed cluster regresses by itself when enough sources report it from a version with the fix.";
  }

  #changes(): TriageFields {
    const [edited, mine, status] = [this.#edited(), this.#values(), this.#status];
    return {
      ...(edited.includes("verdict") &&
        status !== "regressed" && { status, fixed_in: status === "fixed" ? this.#fields.versions() : undefined }),
      ...(edited.includes("link") && { issue_url: mine.link }),
      ...(edited.includes("note") && { note: mine.note }),
    };
  }

  async #save(remark = ""): Promise<void> {
    this.#success.textContent = "";
    this.#conflict.hidden = true;
    const { cluster_id, product, revision } = this.#base;
    const changes = this.#changes();
    if (Object.keys(changes).length === 0) {
      this.#success.textContent = `Nothing to save. The cluster is ${this.#base.status}.`;
      return;
    }
    try {
      const saved = await triageOne(productOf(product), cluster_id, changes, revision);
      this.#show(saved, PARTS);
      this.#onChange(saved);
      this.#success.textContent = `Saved. The cluster is ${saved.status}.${remark}`;
    } catch (error) {
      if (!hasStatus(error, 409)) throw this.#fields.explain(error);
      const latest = await getAnyCluster(cluster_id);
      const canGoOn = this.update(latest);
      this.#onChange(latest);
      if (!canGoOn || latest.revision === revision) throw new InputProblem("Not saved.");
      await this.#save(" Someone else had changed it meanwhile, and their change is kept.");
    }
  }
}
