import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { ROOT } from "../../../scripts/root.ts";
import { DEMO_VARS } from "../../../simulator/demo-data.ts";
import { clusterThatIs, site } from "./site.ts";

describe("projects", () => {
  test("a crash's page has its frames, versions, runtimes and systems", async (t) => {
    const tab = await site.visit(t, "/clusters");
    await tab.link("My CLI").click();
    await tab.link("KeyError in mycli.config.load").click();
    assert.match(
      await tab.card("Stack").innerText(),
      /mycli\.config\.load\s+mycli\/config\.py:45 in 1\.4\.0.*mycli\.main\.run/s,
    );
    const text = await tab.page.locator("main").innerText();
    for (const value of ["1.4.0", "3.12", "windows"]) assert.ok(text.includes(value), value);
  });

  test("no page of a crash project speaks of lanes or content types", async (t) => {
    const { cluster_id } = await clusterThatIs("fixed", "mycli");
    const tab = await site.newTab(t);
    for (const path of ["/", "/clusters", `/clusters/${cluster_id}`, "/releases", "/reports", "/what-we-collect"]) {
      await tab.load(`${path}?product=mycli`);
      assert.doesNotMatch(await tab.page.locator("body").innerText(), /\blanes?\b|content type|insights/i, path);
    }
  });

  test("an unknown project is not shown as another", async (t) => {
    const tab = await site.visit(t, "/clusters?product=%ZZ");
    assert.equal(await tab.page.locator("h1").innerText(), "No such project");
  });

  test("each promise links to code and a test that exist, and the threshold's limit is told", async (t) => {
    const card = (await site.visit(t, "/what-we-collect")).card("Check for yourself");
    const links = await card.getByRole("link").evaluateAll((all) => all.map((it) => it.getAttribute("href")!));
    assert.equal(links.length, 2 * (await card.locator("tbody tr").count()));
    assert.ok(links.length > 10);
    for (const link of links) assert.ok(existsSync(join(ROOT, link.replace(DEMO_VARS.SOURCE_URL, ""))), link);
    assert.match(await card.innerText(), /5 ids and 5 networks.*does not stop someone with 5 networks/);
  });
});
