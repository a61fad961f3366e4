import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { Insights, LaneRate, Stats } from "../../../web/src/api/documents.ts";
import { barsOf, grouped, rowsOf } from "../support/reading.ts";
import type { Tab } from "../support/tab.ts";
import { site } from "./site.ts";

async function assertHeatMapShows(tab: Tab, shareOf: (rate: LaneRate) => number | null): Promise<void> {
  const map = tab.card("Lane failures by content type");
  const [types, rows] = [await map.locator("thead th").allTextContents(), await rowsOf(map)];
  const rates = (await tab.received<Insights>("/v1/insights")).lane_failure_rates.filter((it) => shareOf(it) !== null);
  assert.ok(rates.length > 10, `${rates.length} rates`);
  assert.equal(rows.flatMap((row) => row.slice(1)).filter((cell) => cell !== "no data").length, rates.length);
  for (const rate of rates) {
    const cell = rows.find(([lane]) => lane === rate.lane)?.[types.indexOf(rate.content_type)] ?? "";
    const error = Math.abs(parseFloat(cell.replace(/[<>]/, "")) - shareOf(rate)! * 100);
    assert.ok(error < 1, `${rate.lane} on ${rate.content_type} shows ${cell}`);
  }
}

describe("insights", () => {
  test("maps each lane's failures by content type, by the measure in the URL", async (t) => {
    const tab = await site.visit(t, "/insights");
    await assertHeatMapShows(tab, (it) => it.failure_rate);
    await tab.radio("Share of failures").check();
    await assertHeatMapShows(tab, (it) => it.share_of_failures);
    await tab.load(tab.path);
    await assertHeatMapShows(tab, (it) => it.share_of_failures);
  });

  test("lists oscillating pairs, iterations, timings and new labels", async (t) => {
    const tab = await site.visit(t, "/insights");
    const insights = await tab.received<Insights>("/v1/insights");
    const firstRow = async (title: string) => (await rowsOf(tab.card(title)))[0]?.slice(0, 3);
    const pair = insights.oscillating_lane_pairs[0]!;
    assert.deepEqual((await barsOf(tab.card("Oscillating lane pairs")))[0], [
      pair.lanes.join(" ⇄ "),
      grouped(pair.count),
    ]);
    const type = insights.iterations_by_content_type[0]!;
    assert.deepEqual(await firstRow("Iterations by content type"), [
      type.content_type,
      grouped(type.runs),
      `${type.iterations.p50}`,
    ]);
    const lane = insights.lane_timings[0]!;
    assert.deepEqual(await firstRow("Lane timings"), [lane.lane, grouped(lane.runs), `${lane.duration_ms.p50} ms`]);
    const issue = insights.new_issue_labels[0]!;
    assert.deepEqual((await firstRow("New issue labels"))?.slice(0, 2), [issue.label, grouped(issue.count)]);
  });

  test("shows commands instead of lanes for vibe-tools", async (t) => {
    const tab = await site.visit(t, "/insights?product=vibe-tools");
    const { commands } = (await tab.received<Stats>("/v1/stats?product=vibe-tools")).usage!;
    const shown = (await rowsOf(tab.card("By command"))).map((row) => row.slice(0, 2));
    assert.ok(shown.length > 0);
    assert.deepEqual(
      shown.sort(),
      Object.entries(commands)
        .map(([name, { runs }]) => [name, `${runs}`])
        .sort(),
    );
  });
});
