import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { Locator } from "playwright-core";
import { eventually, rowsOf } from "../support/reading.ts";
import { clusterThatIs, site } from "./site.ts";

const MOST_TAB_STOPS = 40;

async function tabTo(target: Locator): Promise<void> {
  for (let stop = 0; stop < MOST_TAB_STOPS; stop++) {
    await target.page().keyboard.press("Tab");
    if (await target.evaluate((element) => element === document.activeElement)) {
      assert.equal(await target.evaluate((element) => getComputedStyle(element).outlineStyle), "solid");
      return;
    }
  }
  assert.fail(`Tab does not reach ${target}`);
}

describe("by keyboard", () => {
  test("the first stop skips to the content and keeps the route", async (t) => {
    const { page } = await site.visit(t, "/clusters?status=open");
    await page.keyboard.press("Tab");
    assert.equal(await page.locator(":focus").innerText(), "Skip to content");
    await page.keyboard.press("Enter");
    await page.keyboard.press("Tab");
    assert.equal(await page.locator("main :focus").innerText(), "Subscribe");
    assert.equal(new URL(page.url()).hash, "#/clusters?status=open");
  });

  test("a reader goes to the list, filters it and opens a cluster", async (t) => {
    const { title } = await clusterThatIs("regressed");
    const tab = await site.visit(t, "/");
    const { keyboard } = tab.page;
    await tabTo(tab.link("Clusters"));
    await keyboard.press("Enter");
    await tab.page.locator('h1:focus:text-is("Clusters")').waitFor();
    await tabTo(tab.radio("All"));
    await keyboard.press("ArrowRight");
    await keyboard.press("ArrowRight");
    assert.equal(tab.path, "/clusters?status=regressed");
    await tab.listSettled();
    await tabTo(tab.link(title));
    await keyboard.press("Enter");
    await eventually(() => tab.page.locator("h1:focus").allTextContents(), [title]);
  });

  test("arrow keys read a chart's values, and its table opens", async (t) => {
    const { page } = await site.visit(t, "/");
    const chart = page.getByRole("group", { name: "Failures by day. Arrow keys" });
    await chart.locator("canvas").waitFor();
    const rows = await rowsOf(page.locator(".values").first());
    const readout = () => chart.locator(".readout :is(.hint, b)").allTextContents();
    await tabTo(chart);
    for (const [key, row] of [
      ["Home", 29],
      ["ArrowLeft", 29],
      ["ArrowRight", 28],
      ["End", 0],
      ["ArrowLeft", 1],
    ] as const) {
      await page.keyboard.press(key);
      await eventually(readout, rows[row]!);
    }
    await page.keyboard.press("Tab");
    await eventually(readout, []);
    await page.keyboard.press("Enter");
    await page.getByRole("group", { name: "Failures by day, as a table" }).waitFor();
  });
});
