import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { Locator } from "playwright-core";
import { assertAccessible, eventually, PHONE } from "../support/reading.ts";
import { ADMIN_TOKEN } from "../support/site.ts";
import { clusterThatIs, site } from "./site.ts";

const VIEWS: [name: string, path: () => string | Promise<string>, signedIn?: true][] = [
  ["the overview", () => "/"],
  ["the list of clusters", () => "/clusters"],
  ["a regressed cluster", async () => `/clusters/${(await clusterThatIs("regressed")).cluster_id}`],
  ["a project of crashes", () => "/?product=mycli"],
  ["a fixed crash", async () => `/clusters/${(await clusterThatIs("fixed", "mycli")).cluster_id}?product=mycli`],
  ["releases", () => "/releases"],
  ["releases of crashes", () => "/releases?product=mycli"],
  ["insights", () => "/insights?measure=share"],
  ["insights of vibe-tools", () => "/insights?product=vibe-tools"],
  ["reports", () => "/reports"],
  ["what we collect", () => "/what-we-collect?form=nested"],
  ["the token form", () => "/triage"],
  ["the triage list", () => "/triage", true],
  ["the verdict form", async () => `/triage/${(await clusterThatIs("fixed")).cluster_id}`, true],
];

/** The colour that covers most of a chart, as "red,green,blue". */
function mainColorOf(chart: Locator): Promise<string | undefined> {
  return chart.evaluate((frame) => {
    const canvas = frame.querySelector("canvas");
    const pixels = canvas?.getContext("2d")?.getImageData(0, 0, canvas.width, canvas.height).data ?? [];
    const areas = new Map<string, number>();
    for (let at = 0; at < pixels.length; at += 4) {
      const color = pixels.slice(at, at + 3).join();
      if (pixels[at + 3] === 255) areas.set(color, (areas.get(color) ?? 0) + 1);
    }
    return [...areas].sort((a, b) => b[1] - a[1])[0]?.[0];
  });
}

describe("appearance", () => {
  for (const [name, path, signedIn] of VIEWS) {
    test(`${name} passes axe in light and dark, and fits a phone`, async (t) => {
      const tab = await site.visit(t, await path());
      if (signedIn) await tab.signIn(ADMIN_TOKEN);
      assert.doesNotMatch(await tab.page.locator("main").innerText(), /could not be loaded|undefined|NaN/);
      for (const colorScheme of ["light", "dark"] as const) {
        await tab.page.emulateMedia({ colorScheme });
        await tab.page.locator(`html[data-theme="${colorScheme}"]`).waitFor();
        await assertAccessible(tab.page);
      }
      for (const width of [768, PHONE.width]) {
        await tab.page.setViewportSize({ width, height: 640 });
        await eventually(() => tab.sidewaysOverflow(), 0);
      }
      await assertAccessible(tab.page);
    });
  }

  test("charts follow the width of a phone", async (t) => {
    const { page } = await site.visit(t, "/");
    const chart = page.locator("time-chart").first();
    await chart.locator("canvas").waitFor();
    await page.setViewportSize(PHONE);
    const spare = () => chart.evaluate((frame) => frame.clientWidth - frame.querySelector("canvas")!.clientWidth);
    await eventually(spare, 0);
  });

  test("the theme button recolours the page and its charts, and is remembered", async (t) => {
    const tab = await site.visit(t, "/", { colorScheme: "light" });
    const chart = tab.page.locator("time-chart").first();
    const background = () => tab.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const swatch = async () => {
      await chart.hover();
      const color = await chart.locator(".swatch").evaluate((it) => getComputedStyle(it).backgroundColor);
      return color.match(/\d+/g)?.join();
    };
    await chart.locator("canvas").waitFor();
    const light = { page: await background(), bars: await swatch() };
    await eventually(() => mainColorOf(chart), light.bars);

    await tab.button("Dark theme").click();
    const dark = { page: await background(), bars: await swatch() };
    assert.notEqual(dark.page, light.page);
    assert.notEqual(dark.bars, light.bars);
    await eventually(() => mainColorOf(chart), dark.bars);

    await tab.load("/reports");
    assert.equal(await background(), dark.page);
    assert.equal(await tab.button("Dark theme").getAttribute("aria-pressed"), "true");
  });
});
