// Whatever a client, a maintainer, an operator or a link says, it stays text and stays within the page.
import assert from "node:assert/strict";
import { test } from "node:test";
import { MANY_SOURCES, report } from "./support/failures.ts";
import { barsOf, PHONE } from "./support/reading.ts";
import { ADMIN_TOKEN, Site } from "./support/site.ts";
import type { Tab } from "./support/tab.ts";

const MARKUP = `"'></textarea><img class=planted src=x onerror=alert(1)><script class=planted>alert(1)</script>&amp;`;
const LONGEST_LABEL = "w".repeat(64);

const site = new Site({ ADMIN_TOKEN, NOTICE: MARKUP });

async function assertShownAsText(tab: Tab, selector: string): Promise<void> {
  assert.ok((await tab.page.locator(selector).first().textContent())?.includes(MARKUP), `${selector} at ${tab.path}`);
  assert.equal(await tab.page.locator(".planted").count(), 0);
}

test("markup in the notice and in a note stays text", async (t) => {
  const id = await report(site, "annotated", MANY_SOURCES);
  await site.api.triage(id, { status: "fixed", fixed_in: "0.5.0", note: MARKUP });
  const tab = await site.visit(t, `/clusters/${id}`);
  await assertShownAsText(tab, "#notice");
  await assertShownAsText(tab, ".verdict .note");
  await tab.load("/reports");
  await assertShownAsText(tab, `.entries li:has([href$="${id}"]) .note`);
  await tab.load(`/triage/${id}`);
  await tab.signIn(ADMIN_TOKEN);
  assert.equal(await tab.page.getByLabel("Note", { exact: true }).inputValue(), MARKUP);
});

test("markup in the URL stays text", async (t) => {
  await report(site, "searched", MANY_SOURCES);
  const tab = await site.visit(t, `/clusters?${new URLSearchParams({ q: MARKUP, content_type: MARKUP })}`);
  assert.equal(await tab.page.getByRole("searchbox").inputValue(), MARKUP);
  await assertShownAsText(tab, '[aria-label="Content type"] option:checked');
});

test("markup and script links stay harmless even if the service let them through", async (t) => {
  const id = await report(site, "tampered", MANY_SOURCES);
  await site.api.triage(id, { status: "fixed", fixed_in: "0.5.0", issue_url: "https://example.com/1" });
  const tab = await site.newTab(t);
  await tab.page.route("**/v1/**", async (route) => {
    const body = (await (await route.fetch()).text())
      .replaceAll("tampered", JSON.stringify(MARKUP).slice(1, -1))
      .replaceAll("https://example.com/1", "javascript:alert(1)//https://");
    await route.fulfill({ body });
  });
  for (const path of ["/", "/clusters", `/clusters/${id}`, "/insights", "/reports"]) {
    await tab.load(path);
    await assertShownAsText(tab, "main");
    assert.equal(await tab.page.locator('a[href^="javascript"]').count(), 0);
  }
});

test("labels that JavaScript objects treat specially are ordinary labels", async (t) => {
  const id = await report(site, "__proto__", MANY_SOURCES, { model: "constructor" });
  const tab = await site.visit(t, `/clusters/${id}`);
  assert.deepEqual(await barsOf(tab.card("Content type")), [["__proto__", "100%"]]);
  assert.deepEqual(await barsOf(tab.card("Model")), [["constructor", "100%"]]);
  await tab.load("/clusters?content_type=__proto__");
  assert.deepEqual(await tab.listedIds(), [id]);
});

test("the longest labels, notes and links do not widen a phone's page", async (t) => {
  const version = (major: number) => `${major}.0.0-${"w".repeat(50)}`;
  const id = await report(site, LONGEST_LABEL, MANY_SOURCES, {
    model: LONGEST_LABEL,
    forge_version: version(1),
    iteration_count: 3,
  });
  const issue_url = `https://example.com/${"w".repeat(400)}`;
  await site.api.triage(id, { status: "fixed", fixed_in: version(2), note: "w".repeat(1000), issue_url });
  const tab = await site.visit(t, "/triage", { viewport: PHONE });
  await tab.signIn(ADMIN_TOKEN);
  for (const path of ["/", "/clusters", `/clusters/${id}`, "/insights", "/reports", `/triage/${id}`]) {
    await tab.load(path);
    await tab.page.locator("time-chart:not(:has(canvas))").first().waitFor({ state: "detached" });
    assert.ok((await tab.page.locator("main").textContent())?.includes(LONGEST_LABEL), path);
    assert.equal(await tab.sidewaysOverflow(), 0, path);
  }
});
