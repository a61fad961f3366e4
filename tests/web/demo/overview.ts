import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { Feed, Stats, Trends } from "../../../web/src/api/documents.ts";
import { barsOf, dayName, eventually, grouped, rowsOf } from "../support/reading.ts";
import { idsOf, NOTICE, site } from "./site.ts";

const MINUTE_MS = 60_000;

async function lastAnalysis(): Promise<number> {
  return Date.parse((await site.api.get<Stats>("/v1/stats")).last_analysis_at!);
}

describe("overview", () => {
  test("shows the notice, the totals and the top clusters", async (t) => {
    const tab = await site.visit(t, "/");
    const stats = await tab.received<Stats>("/v1/stats");
    assert.equal(await tab.page.getByRole("complementary", { name: "Notice" }).innerText(), NOTICE);
    assert.deepEqual(await tab.figure("Records collected"), [
      grouped(stats.records_collected),
      `${grouped(stats.failures)} failures`,
    ]);
    assert.deepEqual(await tab.figure("Failure clusters"), [
      `${stats.failure_clusters}`,
      `${stats.unpublished_clusters} more withheld`,
    ]);
    assert.equal((await tab.figure("Deployments, 24 h"))[0], `${stats.unique_deployments_24h}`);
    assert.equal((await tab.figure("Algorithm version"))[0], stats.algorithm_version);
    const top = idsOf((await tab.received<Feed>("/v1/feed?limit=5")).clusters);
    assert.equal(top.length, 5);
    assert.deepEqual(await tab.listedIds(), top);
  });

  test("breaks records down by type, model, class and version", async (t) => {
    const tab = await site.visit(t, "/");
    const stats = await tab.received<Stats>("/v1/stats");
    const breakdowns = {
      "Content type": stats.content_types,
      Model: stats.models,
      "Failure class": stats.failure_classes,
      Version: stats.forge_versions,
    };
    for (const [title, counts] of Object.entries(breakdowns)) {
      const named = Object.entries(counts).filter(([name]) => name !== "other");
      const expected = named.sort((a, b) => b[1] - a[1]).map(([name, count]) => [name, grouped(count)]);
      const bars = (await barsOf(tab.card(title))).map((bar) => bar.slice(0, 2));
      assert.ok(expected.length > 1);
      assert.deepEqual(bars.slice(0, expected.length), expected);
    }
  });

  test("charts each day's failures and rate, up to today", async (t) => {
    const { points } = await site.api.get<Trends>("/v1/feed/trends.json");
    const tab = await site.newTab(t);
    await tab.page.clock.setFixedTime(Date.parse(points.at(-1)!.time) + 36 * 60 * MINUTE_MS);
    await tab.load("/");
    const [failures, rates] = await Promise.all([0, 1].map((nth) => rowsOf(tab.page.locator(".values").nth(nth))));
    const days = points.slice(-29).reverse();
    assert.deepEqual(
      failures!.slice(1),
      days.map((it) => [dayName(it.time), grouped(it.failures)]),
    );
    const rate = (share: number | null) => (share === null ? "–" : `${(share * 100).toFixed(1)}%`);
    assert.deepEqual(
      rates!.slice(1),
      days.map((it) => [dayName(it.time), rate(it.failure_rate)]),
    );
    assert.deepEqual([failures![0]![1], rates![0]![1]], ["0", "–"], "a silent day has no failures and no rate");
  });

  test("keeps the range in the URL", async (t) => {
    const tab = await site.visit(t, "/");
    const rows = async () => (await rowsOf(tab.page.locator(".values").first())).length;
    await tab.radio("48 hours").check();
    await eventually(rows, 48);
    assert.equal(tab.path, "/?range=48h");
    await tab.page.goBack();
    await eventually(rows, 30);
    await tab.load("/?range=90d");
    assert.equal(await rows(), 90);
    assert.ok(await tab.radio("90 days").isChecked());
  });

  test("says how fresh the figures are, and renews them in a tab that was left open", async (t) => {
    const analyzedAt = await lastAnalysis();
    const tab = await site.newTab(t);
    await tab.page.clock.setFixedTime(analyzedAt + 3 * MINUTE_MS);
    await tab.load("/");
    const warning = tab.page.getByText("These figures are out of date");
    assert.deepEqual(await tab.figure("Last analysis"), ["3 min ago", "0 records waiting"]);
    assert.equal(await warning.count(), 0);

    await tab.page.clock.setFixedTime(analyzedAt + 125 * MINUTE_MS);
    await tab.page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));
    await warning.waitFor();
    assert.equal((await tab.figure("Last analysis"))[0], "2 hours ago");
  });

  test("switches product, and keeps it across sections and in the advertised feed", async (t) => {
    const tab = await site.visit(t, "/");
    const feed = () => tab.page.locator('link[type="application/atom+xml"]').getAttribute("href");
    assert.equal(await feed(), "/v1/feed/atom.xml");
    await tab.link("vibe-tools").click();
    await tab.card("Command").waitFor();
    const stats = await site.api.get<Stats>("/v1/stats?product=vibe-tools");
    assert.equal((await tab.figure("Records collected"))[0], grouped(stats.records_collected));
    assert.equal(await feed(), "/v1/feed/atom.xml?product=vibe-tools");

    await tab.link("Clusters").click();
    await tab.heading("Clusters").waitFor();
    assert.equal(tab.path, "/clusters?product=vibe-tools");
    assert.equal((await tab.listedIds()).length, stats.failure_clusters);
  });
});
