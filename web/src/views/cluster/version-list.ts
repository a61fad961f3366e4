// A cluster's records by version, with a line where the fix came in.
import { WITHHELD, type ClusterDetail } from "../../api/documents.ts";
import { barRow, nameOf, ranked, unknownBar } from "../../charts/bar-list.ts";
import { h } from "../../dom.ts";
import { count, listed, percent } from "../../format.ts";

export function versionList(cluster: ClusterDetail): HTMLElement {
  const { versions, forge_version_counts, record_count } = cluster;
  const fixed_in = listed(cluster.fixed_versions);
  const most = Math.max(...ranked(forge_version_counts).map(([, n]) => n));
  const amounts = (n: number) => ({ length: n / most, value: count(n), detail: percent(n / record_count) });
  const rows = (withFix: boolean) =>
    versions
      .filter((it) => it.has_fix === withFix)
      .map((it) =>
        barRow(
          it.count === null
            ? unknownBar(it.version)
            : { label: it.version, class: withFix ? "relapse" : undefined, ...amounts(it.count) },
        ),
      );
  const relapses = rows(true);
  const withheld = forge_version_counts[WITHHELD];
  // A withheld version may be a later one, so silence is only claimed when nothing is withheld.
  const silence = withheld
    ? "No named version with the fix has reported it."
    : "No reports from a version with the fix.";
  return h(
    "ul",
    { class: "bars versions" },
    rows(false),
    fixed_in && h("li", { class: "fix-line" }, `Fixed in ${fixed_in}`),
    fixed_in && relapses.length === 0 && h("li", { class: "hint" }, silence),
    relapses,
    withheld != null && barRow({ ...nameOf(WITHHELD), ...amounts(withheld) }),
  );
}
