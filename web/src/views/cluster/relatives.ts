// The signatures that a cluster is made of, and the clusters that resemble it.
import type { ClusterDetail, Replies } from "../../api/documents.ts";
import { h, type Child } from "../../dom.ts";
import { count, plural } from "../../format.ts";
import { productOf } from "../../product.ts";
import { href } from "../../route.ts";
import { card, columns } from "../../ui/layout.ts";
import { clusterBadges } from "../../ui/status.ts";
import { table } from "../../ui/table.ts";
import type { Section } from "../clusters/query.ts";

/** What triage adds to either list: a control on each row, and a form below. */
export interface Tools {
  control(id: string, name: Child): Child;
  form: Child;
}

const records = { heading: "Records", class: "number", cell: (it: { record_count: number }) => count(it.record_count) };

function signatures({ signatures: rows, other_signature_records: rest }: ClusterDetail, tools?: Tools): HTMLElement {
  const name = ({ signature_id, title, frames }: Replies["Signature"]) => {
    const text = [
      title,
      frames.length > 1 && h("span", { class: "hint callers" }, `from ${frames.slice(1).join(" ← ")}`),
    ];
    return tools?.control(signature_id, text) ?? text;
  };
  return card(
    { title: "Signatures", hint: "The exact kinds of failure that this cluster joins" },
    rows.length > 0 && table("Signatures", rows, [{ heading: "Signature", cell: name }, records], "relatives"),
    rest > 0 && h("p", { class: "hint" }, `${plural(rest, "record")} in signatures too rare to list.`),
    tools?.form,
  );
}

function similarClusters(cluster: ClusterDetail, section: Section, tools?: Tools): Child {
  const rows = cluster.similar_clusters;
  const name = (it: Replies["SimilarCluster"]) => [
    h("a", { href: href(`${section}/${it.cluster_id}`, productOf(cluster.product)) }, it.title),
    h(
      "p",
      { class: "hint badges" },
      clusterBadges(it),
      it.differing_frame && h("span", {}, "differs at ", h("code", {}, it.differing_frame)),
    ),
  ];
  const method = cluster.kind === "crash" ? "By the frames that they share" : "By SimHash";
  return card(
    { title: "Similar clusters", hint: `${method}, nearest first. They may have the same cause.` },
    rows.length === 0
      ? h("p", { class: "hint" }, "None is near.")
      : table(
          "Similar clusters",
          rows,
          [
            { heading: "Cluster", cell: name },
            records,
            tools !== undefined && {
              heading: "Merge",
              class: "number",
              cell: (it) => tools.control(it.cluster_id, it.title),
            },
          ],
          "relatives",
        ),
    tools?.form,
  );
}

export function relatives(cluster: ClusterDetail, tools?: { split?: Tools; merge: Tools }): HTMLElement {
  const section = tools ? "/triage" : "/clusters";
  return columns(2, signatures(cluster, tools?.split), similarClusters(cluster, section, tools?.merge));
}
