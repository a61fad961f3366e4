// What the service concludes about a cluster: whether its fix worked, and what sets it apart.
import type { ClusterDetail, Distinctive, FixEvidence } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { count, percent, plural } from "../../format.ts";
import { productOf, type Product } from "../../product.ts";
import { href } from "../../route.ts";
import { card, columns } from "../../ui/layout.ts";
import type { Section } from "../clusters/query.ts";

const VERDICTS = {
  confirmed: { name: "Confirmed", tone: "fixed", meaning: "That is far fewer than chance would explain." },
  contradicted: { name: "Contradicted", tone: "regressed", meaning: "It still happens on versions with the fix." },
  too_early: { name: "Too early", tone: "muted", meaning: "That does not settle it yet." },
};

const PHRASES = new Map<string, (value: string) => string>([
  ["python_version", (value) => `on Python ${value}`],
  ["runtime", (value) => `on ${value.replace(/-(?=\d)/, " ")}`],
  ["version", (value) => `on version ${value}`],
  ["model", (value) => `with the model ${value}`],
  ["provider", (value) => `with the provider ${value}`],
  ["content_length_bucket", (value) => `on ${value} content`],
]);

function counts({ expected, observed, runs_on_fixed_versions: runs }: FixEvidence): string {
  if (expected === null) return `Versions with the fix have reported this ${plural(observed, "time")}.`;
  return (
    `Versions with the fix have reported ${plural(runs, "run")}. At the old rate, about ${count(expected)} ` +
    `would be this failure, and ${count(observed)} ${observed === 1 ? "is" : "are"}.`
  );
}

function fixEvidence(evidence: FixEvidence, product: Product, section: Section): HTMLElement {
  const { name, tone, meaning } = VERDICTS[evidence.verdict];
  const { reason, successor } = evidence;
  return card(
    { title: "Did the fix work?", action: h("span", { class: `badge ${tone}` }, name) },
    h("p", {}, `${counts(evidence)} ${reason ?? meaning}`),
    successor &&
      h(
        "p",
        {},
        h("a", { href: href(`${section}/${successor}`, product) }, "See the cluster that may be the same bug"),
      ),
  );
}

function contrast({ field, value, share, overall_share }: Distinctive): HTMLElement {
  const phrase = PHRASES.get(field)?.(value) ?? `on ${value}`;
  return h("li", {}, h("strong", {}, `${percent(share)} ${phrase}`), `, against ${percent(overall_share)} overall`);
}

export function findings({ fix_evidence, distinctive, product }: ClusterDetail, section: Section): Child {
  const cards = [
    fix_evidence && fixEvidence(fix_evidence, productOf(product), section),
    distinctive.length > 0 &&
      card({ title: "What is special" }, h("ul", { class: "contrasts" }, distinctive.map(contrast))),
  ];
  return cards.some(Boolean) && columns(2, cards);
}
