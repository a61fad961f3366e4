// FORGE's insights.
import type { Insights, LaneRate } from "../../api/documents.ts";
import { barList } from "../../charts/bar-list.ts";
import { heatMap } from "../../charts/heat-map.ts";
import { fill, h, type Child } from "../../dom.ts";
import { count, date, duration } from "../../format.ts";
import { chosen, setParameters } from "../../route.ts";
import { segmented } from "../../ui/controls.ts";
import { card, columns } from "../../ui/layout.ts";
import { emptyState } from "../../ui/states.ts";
import { table, type Column } from "../../ui/table.ts";

const MEASURES = [
  {
    id: "rate",
    label: "Failure rate",
    hint: "How often a lane fails when it runs, among clients that report successes too",
    shareOf: (it: LaneRate) => it.failure_rate,
  },
  {
    id: "share",
    label: "Share of failures",
    hint: "The share of a content type's failures in which a lane failed, from all clients",
    shareOf: (it: LaneRate) => it.share_of_failures,
  },
] as const;
type Measure = (typeof MEASURES)[number];

function laneFailures(rates: LaneRate[], parameters: URLSearchParams): HTMLElement {
  const [hint, body] = [h("span", {}), h("div", { class: "stack" })];
  const draw = (measure: Measure) => {
    hint.textContent = measure.hint;
    const advice = "Try the other measure, or wait until enough sources have reported the same lane.";
    fill(body, heatMap(measure.label, rates, measure.shareOf) ?? emptyState("Nothing to show", advice));
  };
  const hasRates = rates.some((it) => it.failure_rate !== null);
  const first = chosen<Measure>(MEASURES, parameters.get("measure") ?? (hasRates ? "rate" : "share"));
  draw(first);
  const action = segmented("Measure", MEASURES, first.id, (measure) => {
    setParameters({ measure: measure.id });
    draw(measure);
  });
  return card({ title: "Lane failures by content type", hint, action }, body);
}

function oscillatingPairs(pairs: Insights["oscillating_lane_pairs"]): HTMLElement {
  const most = Math.max(...pairs.map((pair) => pair.count));
  return card(
    { title: "Oscillating lane pairs", hint: "Oscillations in which both lanes failed" },
    barList(pairs.map((it) => ({ label: it.lanes.join(" ⇄ "), length: it.count / most, value: count(it.count) }))),
  );
}

function tableCard<Row>(title: string, hint: string, rows: Row[], all: Column<Row>[]): HTMLElement {
  const body = rows.length > 0 ? table(title, rows, all) : h("p", { class: "hint" }, "None reported.");
  return card({ title, hint }, body);
}

/** Null when there are none. */
export function laneInsights(insights: Insights, parameters: URLSearchParams): Child {
  if (Object.values(insights).every((list) => list.length === 0)) return null;
  return [
    laneFailures(insights.lane_failure_rates, parameters),
    columns(
      2,
      oscillatingPairs(insights.oscillating_lane_pairs),
      tableCard("Iterations by content type", "Rounds of the repair loop", insights.iterations_by_content_type, [
        { heading: "Content type", cell: (it) => it.content_type },
        { heading: "Runs", class: "number optional", cell: (it) => count(it.runs) },
        { heading: "Median", class: "number", cell: (it) => count(it.iterations.p50) },
        { heading: "p90", class: "number", cell: (it) => count(it.iterations.p90) },
        { heading: "p99", class: "number", cell: (it) => count(it.iterations.p99) },
      ]),
      tableCard("Lane timings", "Slowest first", insights.lane_timings, [
        { heading: "Lane", cell: (it) => it.lane },
        { heading: "Runs", class: "number optional", cell: (it) => count(it.runs) },
        { heading: "Median", class: "number", cell: (it) => duration(it.duration_ms.p50) },
        { heading: "p90", class: "number", cell: (it) => duration(it.duration_ms.p90) },
        { heading: "p99", class: "number", cell: (it) => duration(it.duration_ms.p99) },
      ]),
      tableCard("New issue labels", "First received in the last 30 days", insights.new_issue_labels, [
        { heading: "Label", cell: (it) => it.label },
        { heading: "Records", class: "number", cell: (it) => count(it.count) },
        { heading: "Since", class: "number", cell: (it) => date(it.first_seen) },
      ]),
    ),
  ];
}
