// Triage, and what the public sees of it. Each test makes its own cluster.
import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import type { Locator } from "playwright-core";
import type { ClusterDetail, Stats } from "../../web/src/api/documents.ts";
import { MANY_SOURCES, report } from "./support/failures.ts";
import { barsOf, eventually, rowsOf } from "./support/reading.ts";
import { ADMIN_TOKEN, Site } from "./support/site.ts";
import { Tab } from "./support/tab.ts";

// A long cache, so that a page that trusted the browser's copy would show a stale verdict.
const site = new Site({ ADMIN_TOKEN, CACHE_SECONDS: "3600" });

const publicCluster = (id: string) => site.api.get<ClusterDetail>(`/v1/clusters/${id}`);

const triage = (t: TestContext, id: string) => site.signedIn(t, `/triage/${id}`);

async function save(tab: Tab, status: string): Promise<void> {
  await tab.button("Save").click();
  await tab.page.getByText(`Saved. The cluster is ${status}.`).waitFor();
}

test("a wrong token is refused and not kept", async (t) => {
  const { page } = await site.visit(t, "/triage");
  for (const token of ["wrong", "ключ"]) {
    await page.getByLabel("Admin token").fill(token);
    await page.keyboard.press("Enter");
    await page.getByText("did not accept that token").waitFor();
  }
  assert.equal(await page.evaluate(() => sessionStorage.length), 0);
});

test("the token passes to a new tab, goes only to admin routes, and can be forgotten", async (t) => {
  const tab = await site.visit(t, "/triage");
  const carriers = new Set<string>();
  tab.page.on("request", (request) => {
    const carries = JSON.stringify([request.url(), request.headers()]).includes(ADMIN_TOKEN);
    if (carries) carriers.add(new URL(request.url()).pathname);
  });
  await tab.signIn(ADMIN_TOKEN);
  await tab.load("/clusters");
  await tab.load("/triage");
  assert.ok(await tab.button("Forget token").isVisible());
  assert.deepEqual([...carriers], ["/v1/admin/clusters"]);

  const neighbour = await Tab.open(tab.page.context(), site.url);
  await neighbour.load("/triage");
  assert.ok(await neighbour.button("Forget token").isVisible());
  assert.equal(await tab.page.evaluate(() => localStorage.length), 0);

  await tab.button("Forget token").click();
  for (const { page } of [tab, neighbour]) {
    await page.getByLabel("Admin token").waitFor();
    assert.equal(await page.evaluate(() => sessionStorage.length + localStorage.length), 0);
  }
});

test("a token that stops working is dropped", async (t) => {
  const tab = await site.visit(t, "/triage");
  await tab.signIn(ADMIN_TOKEN);
  await tab.page.evaluate(() => sessionStorage.setItem(sessionStorage.key(0)!, "rotated"));
  await tab.load("/triage");
  assert.match(await tab.page.locator("form").innerText(), /did not accept/);
  assert.equal(await tab.page.evaluate(() => sessionStorage.length), 0);
});

test("triage works where the browser refuses storage", async (t) => {
  const tab = await site.newTab(t);
  await tab.page.addInitScript(() => {
    const get = () => {
      throw new DOMException("Access is denied", "SecurityError");
    };
    Object.defineProperties(window, { localStorage: { get }, sessionStorage: { get } });
  });
  await tab.load("/triage");
  await tab.signIn(ADMIN_TOKEN);
  await tab.button("Forget token").click();
  await tab.button("Unlock").waitFor();
});

test("an unpublished cluster shows in triage and nowhere else", async (t) => {
  const [id, published] = [await report(site, "lonely", 1), await report(site, "common", MANY_SOURCES)];
  const tab = await site.visit(t, "/triage");
  await tab.signIn(ADMIN_TOKEN);
  await tab.radio("Unpublished").check();
  await tab.listSettled();
  const listed = await tab.listedIds();
  assert.deepEqual([listed.includes(id), listed.includes(published)], [true, false]);
  await tab.page.getByRole("link", { name: "lonely" }).click();
  await tab.card("Verdict").waitFor();
  assert.match(await tab.page.locator(".identity").innerText(), /Unpublished/);

  for (const path of ["/", "/clusters", "/insights", `/clusters/${id}`]) {
    await tab.load(path);
    assert.doesNotMatch(await tab.page.content(), /lonely/, path);
  }
  assert.equal(await tab.page.locator("h1").innerText(), "No such cluster");

  await tab.load("/what-we-collect");
  const stats = await tab.received<Stats>("/v1/stats");
  const withheld = (await rowsOf(tab.card("Withheld right now"))).map(([, count]) => Number(count));
  assert.ok(stats.unpublished_clusters > 0);
  assert.deepEqual(withheld.slice(0, 2), [stats.unpublished_clusters, stats.content_types.other]);
});

test("withheld and unreported values are told apart, and only triage names the withheld", async (t) => {
  await report(site, "mixed", MANY_SOURCES);
  const id = await report(site, "mixed", 4, { model: "private-model" });
  const tab = await triage(t, id);
  assert.deepEqual(await barsOf(tab.card("Model")), [
    ["private-model", "20%"],
    ["not reported", "80%"],
  ]);
  await tab.load(`/clusters/${id}`);
  assert.deepEqual(await barsOf(tab.card("Model")), [
    ["not reported", "80%"],
    ["other (withheld)", "20%"],
  ]);
});

test("marking a cluster fixed, by keyboard, shows on its public page at once", async (t) => {
  const id = await report(site, "fixable", MANY_SOURCES);
  const tab = await triage(t, id);
  await tab.link("Public page").click();
  await tab.link("Triage this cluster").click();
  await tab.radio("Open").focus();
  const { keyboard } = tab.page;
  await keyboard.press("ArrowRight");
  for (const text of ["0.5.0", "https://example.com/7", "Hunks are counted once."]) {
    await keyboard.press("Tab");
    await keyboard.type(text);
  }
  await keyboard.press("Tab");
  await keyboard.press("Enter");
  await tab.page.getByText("Saved. The cluster is fixed.").waitFor();

  await tab.link("Public page").click();
  await tab.link("Triage this cluster").waitFor();
  const verdict = await tab.page.locator(".verdict > *").allTextContents();
  assert.deepEqual(verdict, ["Fixed in 0.5.0", "Hunks are counted once.", "example.com/7"]);
});

test("a fixed cluster can be muted, then reopened with its note cleared", async (t) => {
  const id = await report(site, "noisy", MANY_SOURCES);
  await site.api.triage(id, { status: "fixed", fixed_in: "0.5.0", note: "Expected." });
  const tab = await triage(t, id);
  const stored = () => publicCluster(id).then(({ status, fixed_in, note }) => [status, fixed_in, note]);
  await tab.radio("Muted").check();
  await save(tab, "muted");
  assert.deepEqual(await stored(), ["muted", null, "Expected."]);
  assert.equal(await tab.page.locator(".identity .badge").innerText(), "Muted");

  await tab.radio("Open").check();
  await tab.page.getByLabel("Note").clear();
  await save(tab, "open");
  assert.deepEqual(await stored(), ["open", null, null]);
});

test("a verdict that is refused is explained, and what was typed stays", async (t) => {
  const id = await report(site, "stubborn", MANY_SOURCES);
  const tab = await triage(t, id);
  const [version, link] = [tab.page.getByLabel("Fixed in"), tab.page.getByLabel("Issue link")];
  const refused = async (input: Locator, sentence: RegExp) => {
    await tab.button("Save").click();
    await eventually(() => input.evaluate((it) => it.matches("[aria-invalid]:focus")), true);
    assert.match(await input.locator("+ .failure").innerText(), sentence);
  };
  await tab.radio("Fixed").check();
  await refused(version, /^Name the first version/);
  await version.fill("0.5.0 and 0.5.1");
  await refused(version, /^Name one version for each release line/);
  await version.fill("0.5.0");
  await link.fill("javascript:alert(1)");
  await refused(link, /^A link starts with https/);
  assert.equal(await version.inputValue(), "0.5.0");
  assert.equal((await publicCluster(id)).status, "open");
});

test("editing a regressed cluster's note keeps the regression, and a later version clears it", async (t) => {
  const id = await report(site, "relapsing", MANY_SOURCES);
  await site.api.triage(id, { status: "fixed", fixed_in: "0.5.0" });
  await report(site, "relapsing", MANY_SOURCES, { forge_version: "0.5.1" });
  const tab = await triage(t, id);
  assert.ok(await tab.radio("Regressed").isChecked());
  await tab.page.getByLabel("Note").fill("Looking into it.");
  await save(tab, "regressed");
  await tab.radio("Fixed").check();
  await tab.page.getByLabel("Fixed in").fill("0.5.2");
  await save(tab, "fixed");
  const { fixed_in, note } = await publicCluster(id);
  assert.deepEqual([fixed_in, note], ["0.5.2", "Looking into it."]);
});

test("two maintainers keep each other's changes, and are shown a conflict", async (t) => {
  const id = await report(site, "shared", MANY_SOURCES);
  const [first, second] = [await triage(t, id), await triage(t, id)];
  const stored = () => site.api.admin<ClusterDetail>("GET", `clusters/${id}`).then((it) => [it.status, it.note]);
  await first.page.getByLabel("Note").fill("Mine.");
  await save(first, "open");
  await second.radio("Muted").check();
  await save(second, "muted");
  assert.deepEqual(await stored(), ["muted", "Mine."]);

  await second.page.getByLabel("Note").fill("Theirs.");
  await save(second, "muted");
  await first.page.getByLabel("Note").fill("Mine, again.");
  await first.button("Save").click();
  await first.page.getByRole("alert").getByText("Their note: Theirs.").waitFor();
  assert.deepEqual(await stored(), ["muted", "Theirs."]);
  await save(first, "muted");
  assert.deepEqual(await stored(), ["muted", "Mine, again."]);
});
