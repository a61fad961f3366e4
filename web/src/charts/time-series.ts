// The data of a chart over time.
import type { Interval } from "../api/documents.ts";
import { date, dateTime, DAY_MS, HOUR_MS } from "../format.ts";

export interface Series {
  label: string;
  /** The name of a custom property in theme.css. */
  color: string;
  values: (number | null)[];
}

export interface Marker {
  time: number;
  label: string;
  class: string;
}

export interface TimeSeries {
  name: string;
  /** Bars are stacked, the first series lowest. */
  kind: "bars" | "line";
  interval: Interval;
  /** The start of each step, in epoch milliseconds. */
  times: number[];
  series: Series[];
  markers?: Marker[];
  formatValue(value: number): string;
  formatTick(value: number): string;
}

export const STEP_MS: Record<Interval, number> = { hour: HOUR_MS, day: DAY_MS };

export function startOfStep(time: number, interval: Interval): number {
  return time - (time % STEP_MS[interval]);
}

/** The start of every step from the one that holds `first` to the one that holds `last`. */
export function stepsBetween(first: number, last: number, interval: Interval): number[] {
  const start = startOfStep(first, interval);
  const length = Math.floor((last - start) / STEP_MS[interval]) + 1;
  return Array.from({ length }, (_, index) => start + index * STEP_MS[interval]);
}

export function nameOfStep(time: number, interval: Interval): string {
  const name = interval === "day" ? date(time) : dateTime(time);
  return time === startOfStep(Date.now(), interval) ? `${name} (so far)` : name;
}
