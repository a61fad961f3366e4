// Failures and the failure rate over a range that the URL remembers.
import type { Trends } from "../../api/documents.ts";
import { getTrends } from "../../api/public.ts";
import { timeChart } from "../../charts/time-chart.ts";
import { STEP_MS, stepsBetween } from "../../charts/time-series.ts";
import { fill, type Child } from "../../dom.ts";
import { compact, count, percent, plural, sum } from "../../format.ts";
import { chosen, setParameters, type Route } from "../../route.ts";
import { button, segmented } from "../../ui/controls.ts";
import { card, columns } from "../../ui/layout.ts";
import { emptyState, reasonFor } from "../../ui/states.ts";

const TWO_DAYS = { id: "48h", label: "48 hours", interval: "hour", steps: 48 } as const;
const MONTH = { id: "30d", label: "30 days", interval: "day", steps: 30 } as const;
const QUARTER = { id: "90d", label: "90 days", interval: "day", steps: 90 } as const;
const YEAR = { id: "1y", label: "1 year", interval: "day", steps: 365 } as const;
const RANGES = [TWO_DAYS, MONTH, QUARTER, YEAR];
type Range = (typeof RANGES)[number];

function chartCards(trends: Trends, { interval, steps, label }: Range): Child {
  // The document ends at the latest record. The chart runs to now, so that silence shows.
  const now = Date.now();
  const times = stepsBetween(now - (steps - 1) * STEP_MS[interval], now, interval);
  const byTime = new Map(trends.points.map((point) => [Date.parse(point.time), point]));
  const points = times.map((time) => byTime.get(time));
  const failures = points.map((point) => point?.failures ?? 0);
  const rates = points.map((point) => point?.failure_rate ?? null);

  const failureChart = timeChart({
    name: `Failures by ${interval}`,
    kind: "bars",
    interval,
    times,
    series: [{ label: "Failures", color: "--series-1", values: failures }],
    formatValue: count,
    formatTick: compact,
  });
  const rateChart = rates.some((rate) => rate !== null)
    ? timeChart({
        name: `Failure rate by ${interval}`,
        kind: "line",
        interval,
        times,
        series: [{ label: "Failure rate", color: "--series-2", values: rates }],
        formatValue: (rate) => `${(rate * 100).toFixed(1)}%`,
        formatTick: percent,
      })
    : emptyState("No rate for this range", "A rate needs clients that report successes too. FORGE 0.x does not.");
  return [
    card({ title: "Failures", hint: `${plural(sum(failures), "failure")} in ${label}` }, failureChart),
    card({ title: "Failure rate", hint: "Among clients that report successes too" }, rateChart),
  ];
}

export async function loadTrends({ product, parameters }: Route): Promise<{ rangePicker: Child; charts: Child }> {
  let range = chosen<Range>([MONTH, ...RANGES], parameters.get("range"));
  const charts = columns(2, chartCards(await getTrends(product, range.interval), range));

  async function draw(picked: Range): Promise<void> {
    charts.ariaBusy = "true";
    const content = await getTrends(product, picked.interval).then(
      (trends) => chartCards(trends, picked),
      (error) => {
        const retry = button("Try again", () => draw(picked));
        return card(
          { title: "Failures" },
          emptyState("This range could not be loaded", `Reason: ${reasonFor(error)}.`, retry),
        );
      },
    );
    if (picked === range) fill(charts, content).ariaBusy = "false";
  }

  const rangePicker = segmented("Range", RANGES, range.id, (picked) => {
    range = picked;
    setParameters({ range: picked === MONTH ? "" : picked.id });
    void draw(picked);
  });
  return { rangePicker, charts };
}
