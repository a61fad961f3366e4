import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { describe, test } from "node:test";
import type { Changelog, Reports } from "../../../web/src/api/documents.ts";
import { site } from "./site.ts";

describe("reports", () => {
  for (const product of ["forge", "vibe-tools"]) {
    test(`downloads a quarter of ${product}`, async (t) => {
      const period = (await site.api.get<Reports>(`/v1/reports?product=${product}`)).reports[0]!.report_period;
      const tab = await site.visit(t, `/reports?product=${product}`);
      const [download] = await Promise.all([tab.page.waitForEvent("download"), tab.link(`Download ${period}`).click()]);
      assert.equal(download.suggestedFilename(), `${product}-${period}.json`);
      const saved = JSON.parse(await readFile(await download.path(), "utf8"));
      assert.deepEqual(saved, await site.api.get(`/v1/reports/${period}.json?product=${product}`));
    });
  }

  test("lists the algorithm and the fixes, which lead to their clusters", async (t) => {
    const { fixes, algorithm_versions } = await site.api.get<Changelog>("/v1/feed/changelog.json");
    const tab = await site.visit(t, "/reports");
    assert.ok((await tab.card("Changelog").innerText()).includes(algorithm_versions[0]!.description));
    const links = tab.card("Announced fixes").locator(".headline a");
    assert.deepEqual(
      await links.allTextContents(),
      fixes.map(({ title }) => title),
    );
    await links.first().click();
    await tab.heading(fixes[0]!.title).waitFor();
  });
});
