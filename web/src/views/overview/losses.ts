// What senders sent and the service did not keep.
import type { Stats } from "../../api/documents.ts";
import type { Child } from "../../dom.ts";
import { count } from "../../format.ts";
import { card } from "../../ui/layout.ts";
import { table } from "../../ui/table.ts";

type Row = [what: string, count: number];

export function lossesCard({ losses, unclustered_failures, evicted_clusters }: Stats): Child {
  const { rejected_records, refused_requests, dropped_fields } = losses;
  const rows: Row[] = [
    ["Failures counted in the totals, with no room for a cluster", unclustered_failures] satisfies Row,
    ["Clusters that gave way to others", evicted_clusters] satisfies Row,
    ...Object.entries(refused_requests).map(([status, n]): Row => [`Requests answered ${status}`, n]),
    ...Object.entries(rejected_records).flatMap(([field, codes]) =>
      Object.entries(codes).map(([code, n]): Row => [`Records rejected for ${field} (${code})`, n]),
    ),
    ...Object.entries(dropped_fields).map(([field, n]): Row => [`Records kept without their ${field}`, n]),
  ].filter(([, n]) => n > 0);
  return (
    rows.length > 0 &&
    card(
      { title: "Not kept", hint: "Approximate counts of what was refused or dropped" },
      table("Losses", rows, [
        { heading: "What", cell: ([what]) => what },
        { heading: "Count", class: "number", cell: ([, n]) => count(n) },
      ]),
    )
  );
}
