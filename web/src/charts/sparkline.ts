// A cluster's recent days, at the size of a word.
import { svg } from "../dom.ts";
import { plural, sum } from "../format.ts";

const STEP = 4;
const BAR_WIDTH = 3;
const HEIGHT = 26;

export function sparkline(counts: number[], status: string): SVGElement {
  const most = Math.max(1, ...counts);
  const bars = counts.map((count, index) => {
    const height = count === 0 ? 1 : 2 + ((HEIGHT - 2) * count) / most;
    return svg("rect", { x: index * STEP, y: HEIGHT - height, width: BAR_WIDTH, height, class: count === 0 && "zero" });
  });
  const label = `${plural(sum(counts), "record")} in the last ${counts.length} days`;
  const viewBox = `0 0 ${counts.length * STEP} ${HEIGHT}`;
  return svg("svg", { class: `sparkline ${status}`, viewBox, role: "img" }, svg("title", {}, label), bars);
}
