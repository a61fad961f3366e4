// What a project of crashes shows without sessions, and when it is set up wrongly.
import assert from "node:assert/strict";
import { test } from "node:test";
import { adminFeed, clusterNamed, crash, crashProject } from "./support/crashes.ts";
import { PHONE } from "./support/reading.ts";
import { ADMIN_TOKEN, Site } from "./support/site.ts";

const HOSTED = crashProject("hosted", 1, { repository: "https://github.com/example/mycli.git" });
const ELSEWHERE = crashProject("elsewhere", 2, { source_url: "https://code.example/{version}/src/{file}?line={line}" });
const MISTYPED = crashProject("mistyped", 3, { modules: ["my_cli"] });
const EMPTY = crashProject("empty", 4);

const site = new Site({ ADMIN_TOKEN, PROJECTS: JSON.stringify([HOSTED, ELSEWHERE, MISTYPED, EMPTY]) }, (site) =>
  crash(site, HOSTED, [
    { name: "load", version: "1.9.0", line: 40 },
    { name: "load", version: "1.10.0", line: 42 },
  ]),
);

test("a crash's page leads with its stack, linked to the line in each release", async (t) => {
  const tab = await site.visit(t, `/clusters/${(await clusterNamed(site, HOSTED, "load")).cluster_id}`);
  assert.equal(await tab.page.locator("main section").first().getAttribute("aria-label"), "Stack");
  const links = await tab
    .card("Stack")
    .getByRole("link")
    .evaluateAll((all) => all.map((it) => it.getAttribute("href")));
  assert.deepEqual(links, [
    "https://github.com/example/mycli/blob/v1.10.0/mycli/core.py#L42",
    "https://github.com/example/mycli/blob/v1.9.0/mycli/core.py#L40",
  ]);
  const body = new URL((await tab.link("Report on GitHub").getAttribute("href"))!).searchParams.get("body")!;
  for (const line of [
    /Versions: 1\.\d+\.0 \(7\), 1\.\d+\.0 \(7\)/,
    /Runtimes: cpython-3\.13 \(100%\)/,
    /Systems: linux/,
    /core\.py:42/,
  ]) {
    assert.match(body, line);
  }

  await crash(site, ELSEWHERE, [{ name: "load" }]);
  await tab.load(`/clusters/${(await clusterNamed(site, ELSEWHERE, "load")).cluster_id}`);
  assert.equal(
    await tab.link("mycli/core.py:10").getAttribute("href"),
    "https://code.example/1.0.0/src/mycli/core.py?line=10",
  );
});

test("without sessions, Releases says what is known, what is not and how to get it", async (t) => {
  const tab = await site.visit(t, "/releases?product=hosted", { viewport: PHONE });
  assert.match(
    await tab.page.locator(".verdict").innerText(),
    /^Whether 1\.10\.0 .* 1\.9\.0 is not known.*7 crashes from 7 installs.*sessions/s,
  );
  const headings = await tab.card("Every release").locator("thead th").allTextContents();
  assert.deepEqual(headings, ["Release", "Share of crashes", "Installs affected", "Crashes", "New clusters"]);
  assert.equal(
    await tab
      .card("Every release")
      .locator(".scrollable")
      .evaluate((it) => it.scrollWidth - it.clientWidth),
    0,
  );
});

test("a backport is named wherever the fix is, and so is the version that regressed", async (t) => {
  await crash(site, ELSEWHERE, [{ name: "backported", version: "1.9.0" }]);
  const { cluster_id } = await clusterNamed(site, ELSEWHERE, "backported");
  await site.api.triage(cluster_id, { status: "fixed", fixed_in: ["1.9.5", "2.1.0"] });
  const tab = await site.visit(t, `/clusters/${cluster_id}`);
  assert.match(await tab.card("Did the fix work?").innerText(), /Too early.*sessions/s);

  await crash(site, ELSEWHERE, [{ name: "backported", version: "1.9.5" }]);
  await tab.load(tab.path);
  const milestones = ["Marked fixed in 1.9.5 and 2.1.0", "Regressed in 1.9.5"];
  await tab.page.locator(".marker").first().waitFor();
  assert.deepEqual(await tab.page.locator(".marker").allTextContents(), milestones);
  for (const milestone of milestones) assert.ok((await tab.card("History").innerText()).includes(`${milestone}\n`));
  await tab.load("/clusters?product=elsewhere");
  await tab.page.getByText("fixed in 1.9.5 and 2.1.0 · regressed in 1.9.5").waitFor();
  await tab.load("/reports?product=elsewhere");
  assert.match(await tab.card("Announced fixes").innerText(), /Fixed in 1\.9\.5 and 2\.1\.0/);
});

test("a waiting cluster says how many sources are counted", async (t) => {
  await crash(site, ELSEWHERE, [{ name: "rare" }], 4);
  const { sources } = await clusterNamed(site, ELSEWHERE, "rare");
  const tab = await site.signedIn(t, "/triage?product=elsewhere&published=0&hidden=0");
  assert.ok(await tab.radio("Unpublished").isChecked());
  await tab.page.getByText(`${sources} of 5 sources counted`).waitFor();
  await tab.page.getByRole("link", { name: "rare" }).click();
  await tab.page.locator(".waiting").getByText(`${sources} of 5 sources counted`).waitFor();
});

test("similar crashes with one title show the frame that differs, and their status", async (t) => {
  await crash(
    site,
    ELSEWHERE,
    ["pull", "push"].map((caller) => ({ name: "write", type: "PermissionError", caller })),
  );
  const [first, second] = (await adminFeed(site, "elsewhere", "q=PermissionError")).clusters;
  await site.api.triage(second!.cluster_id, { status: "muted" });
  const tab = await site.visit(t, `/clusters/${first!.cluster_id}`);
  const row = tab.card("Similar clusters").locator(`tr:has([href*="${second!.cluster_id}"])`);
  assert.equal(await row.getByRole("link").innerText(), second!.title);
  assert.deepEqual(await row.locator(".badge, code").allTextContents(), ["Muted", second!.frames[1]]);
});

test("the dashboard says when modules matches nothing, and when a project is full", async (t) => {
  await crash(
    site,
    MISTYPED,
    ["a", "b", "c", "d"].map((name) => ({ name })),
  );
  const tab = await site.signedIn(t, "/triage?product=mistyped");
  for (const path of ["/triage", "/"]) {
    await tab.load(`${path}?product=mistyped`);
    assert.match(
      await tab.page.locator(".warning").innerText(),
      /modules setting \(my_cli\) matches nothing.*28 crashes/,
    );
  }
  await tab.load("/?product=hosted");
  assert.equal(await tab.page.locator(".warning").count(), 0);

  // Filling a project takes 20,000 published clusters.
  const stats = await site.api.get<object>("/v1/stats?product=hosted");
  await tab.page.route("**/v1/stats?product=hosted", (route) =>
    route.fulfill({ json: { ...stats, is_full: true, unclustered_failures: 12 } }),
  );
  await tab.load("/?product=hosted");
  assert.match(
    await tab.page.locator(".warning").innerText(),
    /no room for more clusters.*12 records.*delete clusters/,
  );
});

test("the sample crash has a frame, and the DSN stays after it", async (t) => {
  const tab = await site.visit(t, "/?product=empty");
  const dsn = tab.page.getByRole("group", { name: "DSN" });
  const before = await dsn.innerText();
  const command = await tab.page.getByRole("group", { name: "Sample record" }).innerText();
  await site.api.post("/api/4/envelope/", /^curl \S+\/api\/4\/envelope\/ -d '([^']+)'$/.exec(command)![1]);
  await site.api.analyze();
  assert.deepEqual((await clusterNamed(site, EMPTY, "sample")).frames, ["mycli.sample"]);
  await tab.load(tab.path);
  await tab.card("Top clusters").waitFor();
  assert.equal(await dsn.innerText(), before);
});
