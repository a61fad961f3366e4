// Failures and the failure rate over a range that the URL remembers.
import type { Trends } from "../../api/documents.ts";
import { getTrends } from "../../api/public.ts";
import { timeChart } from "../../charts/time-chart.ts";
import { STEP_MS, stepsBetween } from "../../charts/time-series.ts";
import { fill, h, type Child } from "../../dom.ts";
import { capitalized, compact, count, percent, pluralOf, sum } from "../../format.ts";
import type { Product } from "../../product.ts";
import { chosen, setParameters, type Route } from "../../route.ts";
import { button, segmented } from "../../ui/controls.ts";
import { card } from "../../ui/layout.ts";
import { emptyState, reasonFor } from "../../ui/states.ts";

const TWO_DAYS = { id: "48h", label: "48 hours", interval: "hour", steps: 48 } as const;
const MONTH = { id: "30d", label: "30 days", interval: "day", steps: 30 } as const;
const QUARTER = { id: "90d", label: "90 days", interval: "day", steps: 90 } as const;
const YEAR = { id: "1y", label: "1 year", interval: "day", steps: 365 } as const;
const RANGES = [TWO_DAYS, MONTH, QUARTER, YEAR];
type Range = (typeof RANGES)[number];

function panel(title: string, hint: string, chart: Child): HTMLElement {
  return h("div", { class: "stack" }, h("h3", {}, title, h("span", { class: "hint" }, ` · ${hint}`)), chart);
}

function panels(trends: Trends, { interval, steps, label }: Range, product: Product): Child {
  // The document ends at the latest record. The chart runs to now, so that silence shows.
  const now = Date.now();
  const times = stepsBetween(now - (steps - 1) * STEP_MS[interval], now, interval);
  const byTime = new Map(trends.points.map((point) => [Date.parse(point.time), point]));
  const points = times.map((time) => byTime.get(time));
  const failures = points.map((point) => point?.failures ?? 0);
  const rates = points.map((point) => point?.failure_rate ?? null);

  const name = capitalized(pluralOf(product.failure));
  const failureChart = timeChart({
    name: `${name} by ${interval}`,
    kind: "bars",
    interval,
    times,
    series: [{ label: name, color: "--series-1", values: failures }],
    formatValue: count,
    formatTick: compact,
  });
  const hasRates = rates.some((rate) => rate !== null);
  const rateChart = hasRates
    ? timeChart({
        name: `Failure rate by ${interval}`,
        kind: "line",
        interval,
        times,
        series: [{ label: "Failure rate", color: "--series-2", values: rates }],
        formatValue: (rate) => `${(rate * 100).toFixed(1)}%`,
        formatTick: percent,
      })
    : emptyState("No rate for this range", "A rate needs clients that report successes too.");
  const isOfCrashes = product.kind === "crashes";
  const rateHint = isOfCrashes ? "crashes for each reported run" : "among clients that report successes too";
  const noRate = `A rate needs a count of runs: ${product.countsSessions ? "none arrived in this range" : "set sessions = true for this project in PROJECTS"}.`;
  return [
    panel(name, `${count(sum(failures))} in ${label}`, [
      failureChart,
      isOfCrashes && !hasRates && h("p", { class: "hint" }, `How often a run crashes is not known. ${noRate}`),
    ]),
    (hasRates || !isOfCrashes) && panel(isOfCrashes ? "Crash rate" : "Failure rate", rateHint, rateChart),
  ];
}

export async function loadTrends({ product, parameters }: Route): Promise<HTMLElement> {
  let range = chosen<Range>([MONTH, ...RANGES], parameters.get("range"));
  const charts = h(
    "div",
    { class: "columns columns-2 trends" },
    panels(await getTrends(product, range.interval), range, product),
  );

  async function draw(picked: Range): Promise<void> {
    charts.ariaBusy = "true";
    const content = await getTrends(product, picked.interval).then(
      (trends) => panels(trends, picked, product),
      (error) => {
        const retry = button("Try again", () => draw(picked));
        return emptyState("This range could not be loaded", `Reason: ${reasonFor(error)}.`, retry);
      },
    );
    if (picked === range) fill(charts, content).ariaBusy = "false";
  }

  const action = segmented("Range", RANGES, range.id, (picked) => {
    range = picked;
    setParameters({ range: picked === MONTH ? "" : picked.id });
    void draw(picked);
  });
  return card({ title: "Over time", action }, charts);
}
