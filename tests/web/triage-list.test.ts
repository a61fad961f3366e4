// Working through many clusters in the triage list, at the default MIN_SOURCES.
import assert from "node:assert/strict";
import { test } from "node:test";
import type { Cluster } from "../../web/src/api/documents.ts";
import { adminFeed, clusterNamed, crash, crashProject, totalOf } from "./support/crashes.ts";
import { MANY_SOURCES, report } from "./support/failures.ts";
import { assertAccessible, eventually, PHONE } from "./support/reading.ts";
import { ADMIN_TOKEN, Site } from "./support/site.ts";
import type { Tab } from "./support/tab.ts";

const [BAD, CROWDED, SMALL] = [crashProject("bad", 1), crashProject("crowded", 2), crashProject("small", 3)];

const numbered = (count: number, version: string, prefix: string) =>
  Array.from({ length: count }, (_, index) => ({ name: `${prefix}_${String(index).padStart(4, "0")}`, version }));

const site = new Site({ ADMIN_TOKEN, PROJECTS: JSON.stringify([BAD, CROWDED, SMALL]) }, async (site) => {
  await crash(site, BAD, numbered(10, "2.0.0", "old"));
  await crash(site, BAD, [...numbered(10, "2.1.0", "old"), ...numbered(200, "2.1.0", "new")]);
});

const idsOf = (clusters: Cluster[]) => clusters.map((it) => it.cluster_id);
const ticks = (tab: Tab) => tab.page.locator("table.clusters").getByRole("checkbox");
const listedCount = async (tab: Tab) => (await tab.listedIds()).length;
const focusedId = (tab: Tab) => tab.page.locator("tr:focus-within code").allTextContents();

test("200 new clusters are listed, and 150 of them marked fixed, in under ten actions", async (t) => {
  const tab = await site.signedIn(t, "/triage?product=bad");
  let listed: string[] = [];
  const actions = [
    () => tab.link("Releases").click(),
    () => tab.link("200 new clusters").click(),
    async () => {
      await ticks(tab).first().click();
      listed = await tab.listedIds();
    },
    () =>
      ticks(tab)
        .nth(149)
        .click({ modifiers: ["Shift"] }),
    () => tab.button("Fix…").click(),
    () => tab.page.keyboard.type("2.1.1"),
    () => tab.page.keyboard.press("Enter"),
  ];
  for (const action of actions) await action();
  t.diagnostic(`${actions.length} actions`);
  assert.ok(actions.length < 10);
  await tab.told("Marked 150 clusters fixed in 2.1.1.");
  assert.equal(listed.length, 200);
  const fixed = await adminFeed(site, "bad", "status=fixed&limit=1000");
  assert.deepEqual(idsOf(fixed.clusters).sort(), listed.slice(0, 150).sort());
  assert.ok(fixed.clusters.every(({ title, fixed_in }) => title.includes("new_") && fixed_in === "2.1.1"));
  await tab.radio("Fixed 150").waitFor();

  await site.api.triage(`${listed[0]}`, { note: "Changed since." });
  await tab.button("Undo").click();
  await tab.told("Undone for 149 clusters. Left alone: 1 unaffected, or changed again since.");
  assert.equal(await totalOf(site, "bad", "status=fixed"), 1);
});

test("Back returns to the same row, search, tab and selection", async (t) => {
  const tab = await site.signedIn(t, "/triage?product=bad");
  await tab.radio("Open").check();
  await tab.page.getByRole("searchbox").fill("new_");
  await eventually(() => tab.path, "/triage?product=bad&status=open&q=new_");
  await tab.listSettled();
  const [path, id] = [tab.path, (await tab.listedIds())[180]!];
  await ticks(tab).nth(179).click();
  const link = tab.page.locator("table.clusters a").nth(180);
  await link.scrollIntoViewIfNeeded();
  const top = (await link.boundingBox())!.y;

  for (const goBack of [() => tab.page.goBack(), () => tab.link("Back to triage").click(), () => tab.press("u")]) {
    await link.click();
    await tab.card("Verdict").waitFor();
    await goBack();
    await eventually(() => focusedId(tab), [id]);
    assert.equal(tab.path, path);
    assert.ok(Math.abs((await link.boundingBox())!.y - top) < 2);
    assert.equal(await tab.page.getByRole("searchbox").inputValue(), "new_");
    assert.ok(await tab.radio("Open").isChecked());
    assert.ok(await ticks(tab).nth(179).isChecked());
  }
});

test("every column sorts both ways, and the service turns the pages", async (t) => {
  const tab = await site.signedIn(t, "/triage?product=bad");
  const expected = async (query: string) => idsOf((await adminFeed(site, "bad", `limit=200&${query}`)).clusters);
  assert.equal(await tab.page.locator("table.clusters thead button").count(), 8);
  await tab.button("First version").click();
  await eventually(() => tab.listedIds(), await expected("sort=version&order=desc"));
  await tab.button("Cluster").click();
  await tab.page.locator('[aria-sort="ascending"]').waitFor();
  await tab.button("Cluster").click();
  await eventually(() => tab.listedIds(), await expected("sort=title&order=desc"));
  assert.match(await tab.page.locator("table.clusters a").first().innerText(), /old_0009/);

  await tab.button("Next page").click();
  await tab.page.getByText("201 to 210 of 210 clusters").waitFor();
  assert.equal(tab.path, "/triage?product=bad&sort=title&order=desc&page=2");
  await tab.page.getByLabel("Sent from").selectOption("2.0.0");
  await tab.page.getByText("10 clusters", { exact: true }).waitFor();
  assert.doesNotMatch(tab.path, /page=/);
});

test("each count on Releases leads to its list, for a reader too", async (t) => {
  const tab = await site.newTab(t);
  for (const [name, total] of [
    ["200 new in 2.1.0", 200],
    ["70 crashes on 2.0.0", 10],
    [/^\d+ more$/, 200],
  ] as const) {
    await tab.load("/releases?product=bad");
    await tab.page.getByRole("link", { name }).first().click();
    await eventually(() => listedCount(tab), total);
    assert.match(tab.path, /^\/clusters\?/);
  }
});

test("all that match are muted, restored and deleted, in requests of 1,000", async (t) => {
  await crash(site, CROWDED, [...numbered(1050, "1.0.0", "junk"), { name: "real" }], 1);
  const tab = await site.signedIn(t, "/triage?product=crowded&q=junk");
  const sizes: number[] = [];
  tab.page.on("request", (request) => request.method() === "PATCH" && sizes.push(request.postDataJSON().ids.length));
  const selectAll = async () => {
    await tab.button("Select all 1,050").click();
    await tab.page.getByText("1,050 selected").waitFor();
  };
  await selectAll();
  await tab.button("Mute").click();
  await tab.told("Muted 1,050 clusters.");
  assert.deepEqual([sizes, await totalOf(site, "crowded", "status=muted")], [[1000, 50], 1050]);
  await tab.button("Undo").click();
  await tab.told("Undone for 1,050 clusters.");
  assert.equal(await totalOf(site, "crowded", "status=muted"), 0);

  let requests = 0;
  await tab.page.route("**/v1/admin/clusters?product=crowded", (route) =>
    ++requests > 1 ? route.abort() : route.continue(),
  );
  await selectAll();
  await tab.button("Hide").click();
  await tab.told("Hid 1,000 of 1,050 clusters. The rest: The service did not answer");

  await selectAll();
  await tab.button("Delete…").click();
  await tab.dialog.getByText("erases 1,050 clusters with 1,050 records from Project crowded").waitFor();
  assert.equal(await totalOf(site, "crowded"), 1051);
  await tab.button("Delete 1,050 clusters").click();
  await tab.told("Deleted 1,050 clusters from Project crowded.");
  assert.equal(await totalOf(site, "crowded"), 1);
});

const KINDS = [
  {
    product: "small",
    send: (names: string[]) =>
      crash(
        site,
        SMALL,
        names.map((name) => ({ name })),
      ),
  },
  {
    product: "forge",
    async send(names: string[]) {
      for (const name of names) await report(site, name, MANY_SOURCES);
    },
  },
];

for (const { product, send } of KINDS) {
  const state = async (word: string) =>
    (await adminFeed(site, product, `q=${word}&sort=title&order=asc`)).clusters.map((it) =>
      it.hidden ? "hidden" : it.status,
    );

  test(`${product} is triaged with the keyboard alone`, async (t) => {
    await send(["keyed_a", "keyed_b", "keyed_c", "keyed_d", "unrelated"]);
    const tab = await site.signedIn(t, `/triage?product=${product}&sort=title`);
    const { keyboard } = tab.page;
    await tab.press("?");
    await tab.dialog.getByText("Select all that match").waitFor();
    await assertAccessible(tab.page);
    await tab.press("Escape", "/");
    await keyboard.type("keyed_");
    await tab.press("Enter");
    await eventually(async () => [await listedCount(tab), (await focusedId(tab)).length], [4, 1]);

    await tab.press("x", "j", "j", "Shift+X", "f");
    await keyboard.type("soon\n");
    await tab.dialog.getByText("Name the first version with the fix").waitFor();
    await keyboard.type(", in 1.9.5 and v2.1.0.\n");
    await tab.told("Marked 3 clusters fixed in 1.9.5 and 2.1.0.");
    await eventually(() => tab.dialog.count(), 0);
    assert.equal(await tab.page.locator("table.clusters").getByText("fixed in 1.9.5 and 2.1.0").count(), 3);
    await tab.press("j", "m");
    await tab.told("Muted 1 cluster.");
    await tab.press("k", "h");
    await tab.told("Hid 1 cluster.");
    assert.deepEqual(await state("keyed_"), ["fixed", "fixed", "hidden", "muted"]);
    await tab.press("z");
    await tab.told("Undone for 1 cluster.");

    const before = await tab.listedIds();
    await tab.press("Shift+J", "Shift+M");
    await tab.dialog.locator(":focus").getByText("Merge 1 cluster").waitFor();
    await tab.press("Enter");
    await tab.told("Merged 1 cluster into");
    assert.equal(await listedCount(tab), 3);
    await eventually(() => tab.dialog.count(), 0);
    await tab.press("z");
    await tab.told("Restored 1 cluster.");
    assert.deepEqual([await tab.listedIds(), await state("keyed_")], [before, ["fixed", "fixed", "fixed", "muted"]]);

    await tab.press("k", "k", "k", "o");
    await tab.page.getByRole("heading", { name: /keyed_a/ }).waitFor();
    await tab.press("j");
    await tab.page.getByRole("heading", { name: /keyed_b/ }).waitFor();
    await tab.press("r");
    await tab.told("Reopened 1 cluster.");
    await tab.press("u");
    await eventually(() => focusedId(tab), [before[1]!]);
    await tab.press("#");
    await tab.button("Delete 1 cluster").waitFor();
    await tab.press("Tab", "Enter");
    await tab.told("Deleted 1 cluster");
    assert.deepEqual(await tab.listedIds(), before.toSpliced(1, 1));
  });

  test(`${product} is triaged on a phone`, async (t) => {
    await send(["tapped_a", "tapped_b"]);
    const tab = await site.signedIn(t, `/triage?product=${product}&q=tapped_`, { viewport: PHONE, hasTouch: true });
    await tab.page.getByLabel("Order").selectOption("Title, Z to A");
    await tab.page.locator("table.clusters tbody tr:first-child").getByText("tapped_b").waitFor();
    await ticks(tab).first().tap();
    await tab.button("Hide").tap();
    await tab.told("Hid 1 cluster.");
    await tab.page.getByLabel("Select this page").tap();
    await assertAccessible(tab.page);
    await tab.button("Fix…").tap();
    await tab.page.getByLabel("Fixed in").fill("mycli@3.0.0");
    assert.equal(await tab.dialog.evaluate((it) => it.scrollWidth - it.clientWidth), 0);
    await tab.button("Mark 2 clusters fixed").tap();
    await tab.told("Marked 2 clusters fixed in 3.0.0.");
    assert.deepEqual(await state("tapped_"), ["fixed", "hidden"]);
    await tab.radio("Hidden 1").tap();
    await eventually(() => listedCount(tab), 1);
    assert.equal(await tab.sidewaysOverflow(), 0);
  });
}

test("a row that someone else has just changed is shown before it is overwritten", async (t) => {
  await crash(site, SMALL, [{ name: "contested" }]);
  const tab = await site.signedIn(t, "/triage?product=small&q=contested");
  await site.api.triage((await clusterNamed(site, SMALL, "contested")).cluster_id, {
    status: "fixed",
    fixed_in: "2.0.0",
  });
  await ticks(tab).click();
  await tab.button("Mute").click();
  await tab.told("Not changed: someone else");
  assert.equal(await tab.page.locator("table.clusters .badge").innerText(), "Fixed");
  await tab.button("Mute").click();
  await tab.told("Muted 1 cluster.");
});

test("keys can be switched off, and do nothing while typing", async (t) => {
  const tab = await site.signedIn(t, "/triage?product=bad&q=old_");
  await tab.press("/", "End", "a", "Backspace");
  assert.equal(await tab.page.locator("table.clusters :checked").count(), 0);
  await tab.press("Enter");
  await eventually(async () => (await focusedId(tab)).length, 1);
  await tab.press("?");
  await tab.page.getByLabel("Use these keys").uncheck();
  await tab.press("Escape", "a");
  assert.equal(await tab.page.locator("table.clusters :checked").count(), 0);
});

test("an error line, a traceback, an address or a short id finds the crash", async (t) => {
  await crash(site, SMALL, [
    { name: "sought", type: "IndexError" },
    { name: "decoy", type: "IndexError" },
  ]);
  const [id, decoy] = [
    (await clusterNamed(site, SMALL, "sought")).cluster_id,
    (await clusterNamed(site, SMALL, "decoy")).cluster_id,
  ];
  const traceback = `Traceback (most recent call last):
  File "/home/ada/.venv/lib/python3.13/site-packages/mycli/core.py", line 1, in run
    sought()
  File "/home/ada/.venv/lib/python3.13/site-packages/mycli/core.py", line 10, in sought
    return table[sought]
IndexError: ada's secret`;
  const tab = await site.newTab(t, { permissions: ["clipboard-read", "clipboard-write"] });
  tab.page.on("request", (request) => /\bada\b|secret/.test(request.url()) && tab.offences.push(request.url()));
  for (const [text, ids] of [
    ["IndexError: 'secret'", [id, decoy]],
    [traceback, [id]],
    [`${site.url}/#/clusters/${decoy}?product=small`, [decoy]],
    [`#${id.slice(0, 6)}`, [id]],
  ] as const) {
    await tab.load("/clusters?product=small&q=nothing");
    await tab.page.evaluate((copied) => navigator.clipboard.writeText(copied), text);
    await tab.press("/", "ControlOrMeta+V");
    await eventually(async () => (await tab.listedIds()).sort(), ids.toSorted());
  }
});
