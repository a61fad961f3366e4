// What is kept beside the fields of a record: of its sender, over time, and for the operator's eyes.
import type { Settings } from "../../api/documents.ts";
import { h } from "../../dom.ts";
import { plural } from "../../format.ts";
import { card } from "../../ui/layout.ts";
import { table } from "../../ui/table.ts";

function definitions(name: string, headings: [string, string], rows: [string, string][]): HTMLElement {
  return table(
    name,
    rows,
    [
      { heading: headings[0], cell: ([term]) => term },
      { heading: headings[1], cell: ([, meaning]) => meaning },
    ],
    "definitions pairs",
  );
}

export function keptOfSender(): HTMLElement {
  return card(
    { title: "What is kept of a sender", hint: "With every record, whatever its form" },
    definitions(
      "Of a sender",
      ["From", "What is kept"],
      [
        [
          "Your address",
          "6 bits of a hash of the IPv4 address or IPv6 /48: one of 64 groups. The rate limit holds a hash of it in memory for about a minute.",
        ],
        [
          "Your install's id, if it sends one",
          "6 bits of its hash, to count sources, and 26 bits, to count installs. The 26 bits stay with each cluster and release that the install reported, for as long as those are kept.",
        ],
        ["The record's id", "58 bits of its hash, to recognise a copy."],
        ["The time", "The hour. The time of receipt is kept until the record is deleted."],
      ],
    ),
  );
}

export function keptOverTime({ retention_days, min_sources }: Settings): HTMLElement {
  const retention = plural(retention_days, "day");
  return card(
    { title: "How long it is kept" },
    definitions(
      "Lifetimes",
      ["What", "For"],
      [
        ["The record itself", `Until the next analysis, and at most ${retention}`],
        [`Counts of a cluster or value with ${plural(min_sources, "source")}`, "Indefinitely"],
        ["Counts of one with fewer, which are withheld", `${retention} after its last record`],
        ["For a failure that found no room: a keyed hash, a day and its groups of senders", retention],
        ["A maintainer's verdicts, notes and links", "As long as the cluster"],
        [
          "For each cluster and release, a count and a last day for each of the 64 groups of senders",
          "As long as the cluster or release",
        ],
        ["Counts by hour, by day and by quarter", "31 days, 2 years and 5 years, of those with records"],
        ["The hash that recognises a copy", "7 days, and to the end of that day"],
        ["A keyed hash of each withdrawn value", "Indefinitely, to keep it out"],
        [
          "Backups of the counts",
          "7 days. Cloudflare can restore them for 30 days, and an operator's own export lasts until they delete it.",
        ],
      ],
    ),
  );
}

export function operatorsView(): HTMLElement {
  const facts = [
    "The operator sees every cluster and every stored value, published or not: also a version, runtime, system or frame that only you sent.",
    "With an export and your install's id, the operator can test whether that install is probably in a cluster or a release.",
    "Cloudflare sees every address and request, and the operator can watch requests as they arrive. The service itself logs neither.",
  ];
  return card(
    { title: "Who sees more than this page" },
    h(
      "ul",
      { class: "bullets" },
      facts.map((fact) => h("li", {}, fact)),
    ),
  );
}
