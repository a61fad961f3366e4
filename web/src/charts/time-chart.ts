// A chart over time that can be read by pointer, by arrow keys or as a table.
import type uPlot from "uplot";
import { fill, h, styled, type Child } from "../dom.ts";
import { NO_VALUE } from "../format.ts";
import { THEME_EVENT } from "../theme.ts";
import { table } from "../ui/table.ts";
import { createPlot } from "./plot.ts";
import { nameOfStep, type Series, type TimeSeries } from "./time-series.ts";

const swatch = ({ color }: Series) => styled(h("i", { class: "swatch" }), { background: `var(${color})` });

function valueAt(data: TimeSeries, series: Series, index: number): string {
  const value = series.values[index];
  return value == null ? NO_VALUE : data.formatValue(value);
}

/** A custom element, because it is told when it leaves the page and can release its plot. */
class TimeChart extends HTMLElement {
  readonly #data: TimeSeries;
  readonly #readout = h("div", { class: "readout", "aria-live": "polite" });
  readonly #resizes = new ResizeObserver(() => this.#draw());
  #plot: uPlot | undefined;
  #index: number | null = null;

  constructor(data: TimeSeries) {
    super();
    this.#data = data;
    this.addEventListener("keydown", (event) => this.#step(event));
    this.addEventListener("blur", () => this.#plot?.setCursor({ left: -10, top: -10 }));
  }

  connectedCallback(): void {
    this.tabIndex = 0;
    this.setAttribute("role", "group");
    this.ariaLabel = `${this.#data.name}. Arrow keys read the values.`;
    this.append(this.#readout);
    this.#resizes.observe(this);
    addEventListener(THEME_EVENT, this.#draw);
  }

  disconnectedCallback(): void {
    this.#resizes.disconnect();
    removeEventListener(THEME_EVENT, this.#draw);
    this.#plot?.destroy();
  }

  readonly #draw = (): void => {
    this.#plot?.destroy();
    this.#plot = createPlot(this, this.#data, (index) => this.#read(index));
  };

  #step(event: KeyboardEvent): void {
    const { times } = this.#data;
    const last = times.length - 1;
    const from = this.#index ?? times.length;
    const target = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: last }[event.key];
    if (target === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    const time = times[Math.min(Math.max(target, 0), last)] ?? 0;
    this.#plot?.setCursor({ left: this.#plot.valToPos(time, "x"), top: 0 });
  }

  #read(index: number | null): void {
    if (index === this.#index) return;
    this.#index = index;
    if (index === null) return this.#readout.replaceChildren();
    const { times, series, interval } = this.#data;
    const row = (it: Series) => h("p", {}, swatch(it), `${it.label} `, h("b", {}, valueAt(this.#data, it, index)));
    fill(this.#readout, h("p", { class: "hint" }, nameOfStep(times[index] ?? 0, interval)), series.map(row));
    this.#readout.classList.toggle("late", index >= times.length / 2);
  }
}

customElements.define("time-chart", TimeChart);

function valuesTable(data: TimeSeries): HTMLElement {
  return table(`${data.name}, as a table`, [...data.times.entries()].reverse(), [
    { heading: data.interval === "day" ? "Day" : "Hour", cell: ([, time]) => nameOfStep(time, data.interval) },
    ...data.series.map((series) => ({
      heading: series.label,
      class: "number",
      cell: ([index]: [number, number]) => valueAt(data, series, index),
    })),
  ]);
}

export function timeChart(data: TimeSeries, options = { legend: false }): Child {
  const legend = data.series.map((series) => h("li", {}, swatch(series), series.label));
  return [
    new TimeChart(data),
    options.legend && h("ul", { class: "legend" }, legend),
    h("details", { class: "values" }, h("summary", {}, "Show as a table"), valuesTable(data)),
  ];
}
