// What the service concludes about a cluster: whether its fix worked, and what sets it apart.
import type { ClusterDetail, Distinctive, FixEvidence } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { count, percent, plural } from "../../format.ts";
import { card, columns } from "../../ui/layout.ts";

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

function fixEvidence({ verdict, expected, observed, runs_on_fixed_versions: runs }: FixEvidence): HTMLElement {
  const { name, tone, meaning } = VERDICTS[verdict];
  const figures =
    `Versions with the fix have sent ${plural(runs, "record")}. At the old rate, about ${count(expected)} ` +
    `would be this failure, and ${count(observed)} ${observed === 1 ? "is" : "are"}. ${meaning}`;
  return card(
    { title: "Did the fix work?", action: h("span", { class: `badge ${tone}` }, name) },
    h("p", {}, runs === 0 ? "Too few sources run a version with the fix, so silence proves nothing yet." : figures),
  );
}

function contrast({ field, value, share, overall_share }: Distinctive): HTMLElement {
  const phrase = PHRASES.get(field)?.(value) ?? `on ${value}`;
  return h("li", {}, h("strong", {}, `${percent(share)} ${phrase}`), `, against ${percent(overall_share)} overall`);
}

export function findings({ fix_evidence, distinctive }: ClusterDetail): Child {
  const cards = [
    fix_evidence && fixEvidence(fix_evidence),
    distinctive.length > 0 &&
      card({ title: "What is special" }, h("ul", { class: "contrasts" }, distinctive.map(contrast))),
  ];
  return cards.some(Boolean) && columns(2, cards);
}
