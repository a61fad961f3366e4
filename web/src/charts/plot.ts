// Draws a time series with uPlot.
import uPlot from "uplot";
import { h, styled } from "../dom.ts";
import { clock, day, DAY_MS, HOUR_MS, sum } from "../format.ts";
import { STEP_MS, type Marker, type TimeSeries } from "./time-series.ts";

const TICK_STEPS_MS = [
  ...[3, 6, 12].map((hours) => hours * HOUR_MS),
  ...[1, 2, 7, 14, 28, 56, 112, 224, 448].map((days) => days * DAY_MS),
];
const WHOLE_STEPS = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

/** A canvas cannot read custom properties, so an element resolves them for the present theme. */
function resolveColor(host: HTMLElement, property: string, opacity = "100%"): string {
  const color = `color-mix(in srgb, var(${property}) ${opacity}, transparent)`;
  const probe = host.appendChild(styled(h("span", {}), { color }));
  const resolved = getComputedStyle(probe).color;
  probe.remove();
  return resolved;
}

/** uPlot has no stacks: each series is drawn as a running total, tallest first, and covered by the next. */
function layersOf({ kind, series, times }: TimeSeries): TimeSeries["series"] {
  if (kind === "line") return series;
  const totalUpTo = (top: number) =>
    times.map((_, at) => sum(series.slice(0, top + 1).map((it) => it.values[at] ?? 0)));
  return series.map((it, index) => ({ ...it, values: totalUpTo(index) })).reverse();
}

function styleOf(host: HTMLElement, kind: TimeSeries["kind"], color: string): uPlot.Series {
  const solid = resolveColor(host, color);
  if (kind === "bars") {
    return { fill: solid, width: 0, points: { show: false }, paths: uPlot.paths.bars?.({ size: [0.72, 28] }) };
  }
  // A value between two gaps has no line to show it.
  const isolated: uPlot.Series.Points.Filter = (plot, index) => {
    const values = Array.from(plot.data[index] ?? []);
    return values.flatMap((value, at) => (value != null && values[at - 1] == null && values[at + 1] == null ? at : []));
  };
  const points = { show: false, filter: isolated, size: 6, fill: solid };
  return { stroke: solid, width: 2, fill: resolveColor(host, color, "10%"), points };
}

function axesOf(host: HTMLElement, data: TimeSeries): uPlot.Axis[] {
  const text = { stroke: resolveColor(host, "--text-soft"), font: `12px ${getComputedStyle(host).fontFamily}` };
  const timeAxis: uPlot.Axis = {
    ...text,
    size: 28,
    space: 64,
    incrs: TICK_STEPS_MS.filter((step) => step >= STEP_MS[data.interval]),
    values: (_, ticks) => ticks.map((time) => (time % DAY_MS === 0 ? day(time) : clock(time))),
    grid: { show: false },
    ticks: { show: false },
  };
  const valueAxis: uPlot.Axis = {
    ...text,
    size: 44,
    space: 36,
    ...(data.kind === "bars" && { incrs: WHOLE_STEPS }),
    values: (_, ticks) => ticks.map(data.formatTick),
    grid: { stroke: resolveColor(host, "--line"), width: 1 },
    ticks: { show: false },
  };
  return [timeAxis, valueAxis];
}

function markerAt(share: number, { label, class: kind }: Marker, row: number): HTMLElement {
  const element = h("div", { class: `marker ${kind} ${share > 0.5 ? "late" : ""}` }, h("span", {}, label));
  return styled(element, { left: `${share * 100}%`, "--row": row });
}

export function createPlot(host: HTMLElement, data: TimeSeries, onCursor: (index: number | null) => void): uPlot {
  const layers = layersOf(data);
  const margin = STEP_MS[data.interval] * 0.6;
  const [start, end] = [(data.times[0] ?? 0) - margin, (data.times.at(-1) ?? 0) + margin];
  const markers = data.markers ?? [];
  const headroom = 1.08 + 0.16 * markers.length;
  const lowestTop = data.kind === "bars" ? 1 : 0.01;
  const plot = new uPlot(
    {
      width: host.clientWidth,
      height: host.clientHeight,
      padding: [8, 14, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
      scales: {
        x: { time: false, range: [start, end] },
        y: { range: (_plot, _least, most) => [0, Math.max(most, lowestTop) * headroom] },
      },
      axes: axesOf(host, data),
      series: [{}, ...layers.map(({ color }) => styleOf(host, data.kind, color))],
      hooks: { setCursor: [({ cursor }) => onCursor(cursor.idx ?? null)] },
    },
    [data.times, ...layers.map(({ values }) => values)],
    host,
  );
  plot.over.append(...markers.map((marker, row) => markerAt((marker.time - start) / (end - start), marker, row)));
  return plot;
}
