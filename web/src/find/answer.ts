// Asks the service about a crash, and words its answer.
import type { Status } from "../api/documents.ts";
import { request } from "../api/request.ts";
import { h, type Child } from "../dom.ts";
import type { Product } from "../product.ts";
import { href } from "../route.ts";
import { outsideLink } from "../ui/controls.ts";
import { card } from "../ui/layout.ts";
import { reasonFor } from "../ui/states.ts";
import { statusBadge } from "../ui/status.ts";

interface Known {
  known: true;
  cluster_id: string;
  title: string;
  status: Status;
  fixed_versions: string[];
  upgrade_to: string | null;
  note: string | null;
  issue_url: string | null;
}

function verdict({ upgrade_to, status, fixed_versions }: Known, hasVersion: boolean): string {
  if (upgrade_to) return `This is a known bug, fixed in ${upgrade_to}. Upgrade to get the fix.`;
  if (status === "fixed" && !hasVersion && fixed_versions.length > 0) {
    return `This is a known bug, fixed in ${new Intl.ListFormat("en").format(fixed_versions)}.`;
  }
  return "This is a known bug. No newer version is known to fix it.";
}

function known(answer: Known, product: Product, hasVersion: boolean): Child {
  const { cluster_id, title, status, note, issue_url } = answer;
  const issue = outsideLink(issue_url);
  return [
    h("p", { class: "headline" }, verdict(answer, hasVersion)),
    h("p", {}, statusBadge(status), " ", h("a", { href: href(`/clusters/${cluster_id}`, product) }, title)),
    note && h("p", { class: "note" }, note),
    issue && h("p", {}, "Issue: ", issue),
  ];
}

function unknown(product: Product, hasVersion: boolean): Child {
  const repository = outsideLink(product.repository, "tell the maintainers");
  return [
    h("p", { class: "headline" }, "This crash is not on the public list."),
    h(
      "p",
      {},
      "A crash is listed once several people have reported it, and looking one up reports nothing.",
      !hasVersion && " With your version, more crashes can be told apart.",
      repository && [" You can ", repository, "."],
    ),
  ];
}

export async function answerTo(body: string, product: Product, hasVersion: boolean): Promise<HTMLElement> {
  const content = await request<Known | { known: false }>(`/v1/lookup/${product.id}`, { method: "POST", body }).then(
    (answer) => (answer.known ? known(answer, product, hasVersion) : unknown(product, hasVersion)),
    (error) => h("p", { class: "failure" }, `The crash could not be looked up: ${reasonFor(error)}.`),
  );
  return card({ title: "Answer" }, content);
}
