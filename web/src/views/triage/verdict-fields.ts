// The fields of a verdict, for one cluster or many, and what can be wrong in them.
import { hasStatus } from "../../api/request.ts";
import { h } from "../../dom.ts";
import { listed } from "../../format.ts";
import { readVersions } from "../../pasted.ts";
import { field, InputProblem } from "../../ui/form.ts";

const VERSION_HINT = "Such as 2.1.0, or 1.9.5 and 2.1.0";
const NO_VERSION = "Name the first version with the fix.";

export class VerdictFields {
  readonly fixedIn = h("input", { id: "fixed-in", autocomplete: "off" });
  readonly issueUrl = h("input", { id: "issue-url", type: "url", maxlength: 500 });
  readonly note = h("textarea", { id: "note", rows: 2, maxlength: 1000 });
  readonly elements: HTMLElement[];

  /** `whenEmpty` says what an empty link or note does. */
  constructor(whenEmpty = "Optional.") {
    const hint = h("span", {}, VERSION_HINT);
    this.fixedIn.addEventListener("input", () => {
      const versions = readVersions(this.fixedIn.value);
      hint.textContent = versions.length > 0 ? `Read as ${listed(versions)}.` : VERSION_HINT;
    });
    this.elements = [
      field("Fixed in", this.fixedIn, hint),
      field("Issue link", this.issueUrl, whenEmpty),
      field("Note", this.note, `${whenEmpty} Public once the cluster is.`),
    ];
  }

  versions(): string[] {
    const versions = readVersions(this.fixedIn.value);
    if (versions.length === 0) throw new InputProblem(NO_VERSION, this.fixedIn);
    return versions;
  }

  /** An address that is copied from a browser's bar may lack its scheme. */
  link(): string {
    const text = this.issueUrl.value.trim();
    return /^[\w-]+(\.[\w-]+)+\//.test(text) ? `https://${text}` : text;
  }

  /** The service's refusals begin with the name of the field. */
  explain(error: unknown): unknown {
    if (!hasStatus(error, 400)) return error;
    const { message } = error;
    if (message.startsWith("fixed_in")) {
      const sameLine = "Name one version for each release line, such as 1.9.5 and 2.1.0.";
      return new InputProblem(message.includes("release line") ? sameLine : NO_VERSION, this.fixedIn);
    }
    if (message.startsWith("issue_url")) {
      return new InputProblem("A link starts with https:// or http://, and has no spaces.", this.issueUrl);
    }
    const badNote = "A note has at most 1,000 characters, and no control characters.";
    return message.startsWith("note") ? new InputProblem(badNote, this.note) : error;
  }
}
