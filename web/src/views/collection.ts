// What is collected, kept and withheld, read from the service itself so that it cannot drift.
import { WITHHELD, type Settings, type Stats, type Tally } from "../api/documents.ts";
import { getSettings, getStats } from "../api/public.ts";
import { h } from "../dom.ts";
import { count, plural } from "../format.ts";
import { FORGE, hasContentTypes, VIBE_TOOLS, type Product } from "../product.ts";
import { codeBlock } from "../ui/code-block.ts";
import { card, columns, pageHeader } from "../ui/layout.ts";
import { table } from "../ui/table.ts";
import { dataPath } from "./collection/data-path.ts";
import { keptOfSender, keptOverTime, operatorsView } from "./collection/kept.ts";
import { promises } from "./collection/promises.ts";
import { loadStoredFields } from "./collection/stored-fields.ts";
import type { View } from "../view.ts";

const OPT_OUTS: Record<Product["kind"], [name: string, command: string][]> = {
  failures: [
    ["Record nothing", "export FORGE_TELEMETRY_ENABLED=false"],
    ["Record locally, send nothing", "export FORGE_TELEMETRY_UPLOAD=false"],
  ],
  commands: [["Send nothing", "export VIBE_TOOLS_NO_TELEMETRY=1"]],
  crashes: [["The usual switch", "export DO_NOT_TRACK=1"]],
};

function optOut({ id, name, kind }: Product): HTMLElement {
  const isKnown = id === FORGE || id === VIBE_TOOLS;
  const hint = isKnown ? `Set this wherever ${name} runs` : `${name} decides what it sends, so check its documentation`;
  return card(
    { title: "How to opt out", hint },
    OPT_OUTS[kind].map(([way, command]) => codeBlock(way, command)),
  );
}

function withheldNow(stats: Stats, settings: Settings, product: Product): HTMLElement {
  const unnamed = (field: string, counts: Tally): [string, number] => [
    `Records whose ${field.toLowerCase()} is withheld`,
    counts[WITHHELD] ?? 0,
  ];
  const rows: [string, number][] = [
    ["Clusters that are not published", stats.unpublished_clusters],
    ...(product.kind === "crashes" && !hasContentTypes(stats.content_types)
      ? []
      : [unnamed(product.contentType, stats.content_types), unnamed("model", stats.models)]),
    unnamed(product.failureClass, stats.failure_classes),
    unnamed("version", stats.forge_versions),
    unnamed("runtime", stats.runtimes),
    unnamed("system", stats.systems),
  ];
  const hint = `A value with fewer than ${plural(settings.min_sources, "source")} is counted as “other”`;
  return card(
    { title: "Withheld right now", hint },
    table("Withheld counts", rows, [
      { heading: "What", cell: ([what]) => what },
      { heading: "Count", class: "number", cell: ([, n]) => count(n) },
    ]),
  );
}

function liveSettings(settings: Settings): HTMLElement {
  const rows: [string, number | string, string][] = [
    ["MIN_SOURCES", settings.min_sources, "Independent sources needed before a cluster or a value is named in public"],
    ["SOURCES", settings.sources, "Whether sources must differ in network, or only in deployment id"],
    ["RETENTION_DAYS", settings.retention_days, "The longest life of a raw record, counted from receipt"],
    ["RATE_LIMIT", settings.rate_limit, "Records a minute from one address to one project; 0 is no limit"],
    [
      "CLUSTER_DISTANCE",
      settings.cluster_distance,
      "Bits by which a failure's fingerprint may differ from its cluster's",
    ],
    ["CACHE_SECONDS", settings.cache_seconds, "How stale a public figure may be"],
  ];
  return card(
    { title: "Live settings", hint: ["In force now, from ", h("a", { href: "/v1/settings" }, "/v1/settings")] },
    table(
      "Settings",
      rows,
      [
        { heading: "Setting", cell: ([name]) => h("code", {}, name) },
        { heading: "Value", cell: ([, value]) => (typeof value === "number" ? count(value) : value) },
        { heading: "Meaning", cell: ([, , meaning]) => meaning },
      ],
      "definitions",
    ),
  );
}

export const collectionView: View = async (route) => {
  const { product } = route;
  const [settings, stats, fields] = await Promise.all([getSettings(), getStats(product), loadStoredFields(route)]);
  const gist =
    product.kind === "crashes"
      ? "Where a program crashed, never what it was working on."
      : "The structure of a run, never its content.";
  const lead = `${gist} The fields and figures here come from the running service.`;
  return {
    title: "What we collect",
    content: [
      pageHeader("What we collect", lead),
      dataPath(stats, settings),
      promises(settings),
      columns(2, withheldNow(stats, settings, product), optOut(product)),
      fields,
      keptOfSender(),
      keptOverTime(settings),
      operatorsView(),
      liveSettings(settings),
    ],
  };
};
