import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { Route } from "playwright-core";
import { assertAccessible, eventually, rowsOf } from "../support/reading.ts";
import type { Tab } from "../support/tab.ts";
import { NOTICE, site } from "./site.ts";

/** Holds a request back until the function that this returns is called. */
async function hold(tab: Tab, path: string): Promise<() => Promise<void>> {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  await tab.page.route(site.url + path, (route) => released.then(() => route.continue()));
  return async () => {
    const finished = tab.page.waitForEvent("requestfinished", (request) => request.url() === site.url + path);
    release();
    await finished;
  };
}

const refusal = (status: number, code: string, message: string) => (route: Route) =>
  route.fulfill({ status, json: { error: { code, message } } });

const OUTAGES: [string, (route: Route) => Promise<void>, RegExp][] = [
  ["a lost connection", (route) => route.abort(), /did not answer.*Check your connection/s],
  [
    "a failing ledger",
    refusal(503, "ledger_unavailable", "the ledger is not answering"),
    /ledger is not answering.*health report/s,
  ],
  [
    "a bad setting",
    refusal(500, "bad_setting", "MIN_SOURCES must be a whole number"),
    /MIN_SOURCES must.*correct that variable/s,
  ],
  ["a proxy's error page", (route) => route.fulfill({ status: 502, body: "<h1>Bad gateway</h1>" }), /status 502/],
  ["a document of another shape", (route) => route.fulfill({ json: {} }), /not in the expected form.*Reload/s],
];

describe("slow and failing replies", () => {
  test("a view says that it is loading until its data arrives", async (t) => {
    const tab = await site.newTab(t);
    const release = await hold(tab, "/v1/insights");
    await tab.page.goto(`${site.url}/#/insights`);
    const loading = tab.page.locator('main[aria-busy="true"]').getByRole("status");
    assert.equal(await loading.textContent(), "Loading…");
    await release();
    await tab.heading("Insights").waitFor();
    assert.equal(await tab.page.getByText("Loading…").count(), 0);
  });

  test("a slow view does not replace the one that was asked for after it", async (t) => {
    const tab = await site.visit(t, "/reports");
    const release = await hold(tab, "/v1/insights");
    await tab.link("Insights").click();
    await tab.page.getByText("Loading…").waitFor({ state: "attached" });
    await tab.link("Clusters").click();
    await tab.heading("Clusters").waitFor();
    await release();
    // A whole round trip later, the page has dealt with the slow reply.
    await tab.page.evaluate(async () => void (await (await fetch("/v1/stats")).json()));
    assert.equal(await tab.page.locator("h1").innerText(), "Clusters");
  });

  for (const [name, answer, advice] of OUTAGES) {
    test(`${name} is explained, and trying again recovers`, async (t) => {
      const tab = await site.newTab(t);
      await tab.page.route("**/v1/**", answer);
      await tab.load("/");
      assert.match(await tab.page.locator("main").innerText(), advice);
      await tab.page.unrouteAll({ behavior: "wait" });
      await tab.button("Try again").click();
      await tab.heading("Overview").waitFor();
    });
  }

  test("every section has an error state, and the notice returns with the service", async (t) => {
    const tab = await site.newTab(t);
    await tab.page.route("**/v1/**", (route) => route.abort());
    for (const path of ["/clusters", "/clusters/000000000000", "/insights", "/what-we-collect", "/reports"]) {
      await tab.load(path);
      assert.equal(await tab.page.locator("h1").innerText(), "This page could not be loaded", path);
    }
    await assertAccessible(tab.page);
    await tab.page.unrouteAll({ behavior: "wait" });
    await tab.button("Try again").click();
    await tab.page.getByText(NOTICE).waitFor();
  });

  test("a range that fails to load spares the rest of the overview", async (t) => {
    const tab = await site.visit(t, "/");
    await tab.page.route("**/trends.json?interval=hour", (route) => route.abort());
    await tab.radio("48 hours").check();
    await tab.page.getByText("This range could not be loaded").waitFor();
    assert.equal((await tab.listedIds()).length, 5);
    await tab.page.unrouteAll({ behavior: "wait" });
    await tab.button("Try again").click();
    await eventually(async () => (await rowsOf(tab.page.locator(".values").first())).length, 48);
  });
});
