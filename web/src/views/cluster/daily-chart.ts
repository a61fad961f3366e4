// A cluster's records by day and version, with its fix and regression marked.
import type { ClusterDetail, DayCount, Milestone, VersionCounts } from "../../api/documents.ts";
import { timeChart } from "../../charts/time-chart.ts";
import { startOfStep, stepsBetween, type Marker, type Series } from "../../charts/time-series.ts";
import type { Child } from "../../dom.ts";
import { compact, count, DAY_MS, listed, sum } from "../../format.ts";

const COLORS_WITHOUT_FIX = ["--series-1", "--series-2", "--series-3", "--series-4"];
const COLORS_WITH_FIX = ["--series-relapse-1", "--series-relapse-2"];
const FEWEST_DAYS = 14;
const MARKERS_SHOWN = 2;

export function nameOfMilestone({ event, fixed_versions, regressed_in, spike }: Milestone): string {
  if (spike) return `Spiked to ${count(spike.records)} an hour, from about ${count(spike.expected)}`;
  if (event === "published") return "Published";
  const [verb, versions] = event === "fixed" ? ["Marked fixed", fixed_versions] : ["Regressed", regressed_in];
  return versions.length > 0 ? `${verb} in ${listed(versions)}` : verb;
}

function countsOn(times: number[], days: DayCount[]): number[] {
  const byTime = new Map(days.map((day) => [Date.parse(day.date), day.count]));
  return times.map((time) => byTime.get(time) ?? 0);
}

/** The commonest versions, one for each colour, still in version order. */
function colored(versions: VersionCounts[], colors: string[], times: number[]): Series[] {
  // The days of a version whose count is not known are not known either, so it is drawn among the others.
  const charted = (it: VersionCounts) => sum(it.daily_counts.map((day) => day.count));
  const commonest = versions
    .filter((it) => it.count !== null)
    .sort((a, b) => charted(b) - charted(a))
    .slice(0, colors.length);
  const shown = versions.filter((it) => commonest.includes(it));
  return colors.flatMap((color, index) => {
    const it = shown[index];
    if (!it) return [];
    return {
      label: it.has_fix ? `${it.version} (has the fix)` : it.version,
      color,
      values: countsOn(times, it.daily_counts),
    };
  });
}

function seriesOf({ versions, daily_counts }: ClusterDetail, times: number[]): Series[] {
  const named = [
    ...colored(
      versions.filter((it) => !it.has_fix),
      COLORS_WITHOUT_FIX,
      times,
    ),
    ...colored(
      versions.filter((it) => it.has_fix),
      COLORS_WITH_FIX,
      times,
    ),
  ];
  const rest = countsOn(times, daily_counts).map((total, at) =>
    Math.max(0, total - sum(named.map(({ values }) => values[at] ?? 0))),
  );
  return sum(rest) > 0 ? [...named, { label: "Other versions", color: "--series-rest", values: rest }] : named;
}

export function dailyChart(cluster: ClusterDetail): Child {
  const now = Date.now();
  const days = cluster.daily_counts.map((day) => Date.parse(day.date));
  const markers: Marker[] = cluster.history
    .filter(({ event }) => event !== "published")
    .slice(-MARKERS_SHOWN)
    .map((it) => ({
      time: startOfStep(Date.parse(it.at), "day"),
      label: it.spike ? "Spike" : nameOfMilestone(it),
      class: it.event,
    }));
  const moments = [...days, ...markers.map(({ time }) => time), now - (FEWEST_DAYS - 1) * DAY_MS, now];
  const times = stepsBetween(Math.min(...moments), Math.max(...moments), "day");
  return timeChart(
    {
      name: "Records by day and version",
      kind: "bars",
      interval: "day",
      times,
      series: seriesOf(cluster, times),
      markers,
      formatValue: count,
      formatTick: compact,
    },
    { legend: true },
  );
}
