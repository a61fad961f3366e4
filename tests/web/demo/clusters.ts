import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { Feed } from "../../../web/src/api/documents.ts";
import { eventually, grouped, rowsOf } from "../support/reading.ts";
import { clusterThatIs, idsOf, site } from "./site.ts";

const WHOLE_FEED = "/v1/feed?sort=score&order=desc&limit=200&offset=0";

describe("list of clusters", () => {
  test("ranks as the feed does, with each status, sparkline and count", async (t) => {
    const tab = await site.visit(t, "/clusters");
    const { clusters } = await tab.received<Feed>(WHOLE_FEED);
    assert.ok(clusters.length > 10);
    assert.deepEqual(await tab.listedIds(), idsOf(clusters));
    const rows = await rowsOf(tab.page.locator("main"));
    assert.deepEqual(
      rows.map(([, status, , records]) => [status!.toLowerCase(), records]),
      clusters.map((it) => [it.status, grouped(it.record_count)]),
    );
    const bars = tab.page.locator(".sparkline").first().locator("rect");
    const heights = await bars.evaluateAll((all) => all.map((bar) => Number(bar.getAttribute("height"))));
    const placeOfEach = (values: number[]) => values.map((value) => values.filter((it) => it < value).length);
    assert.deepEqual(placeOfEach(heights), placeOfEach(clusters[0]!.recent_counts));
  });

  test("keeps its filters in the URL, through a reload and the Back button", async (t) => {
    const tab = await site.visit(t, "/clusters");
    const expected = async (query: string) => idsOf((await site.api.get<Feed>(`/v1/feed?${query}`)).clusters).sort();
    const listed = async () => (await tab.listedIds()).sort();
    const [open, openDiffs] = await Promise.all([expected("status=open"), expected("status=open&content_type=diff")]);
    assert.ok(openDiffs.length > 0 && openDiffs.length < open.length);

    await tab.radio("Open").check();
    await tab.page.getByLabel("Content type").selectOption("diff");
    assert.equal(tab.path, "/clusters?status=open&content_type=diff");
    await eventually(listed, openDiffs);

    await tab.page.reload();
    await eventually(listed, openDiffs);
    assert.ok(await tab.radio(`Open ${openDiffs.length}`).isChecked());
    assert.equal(await tab.page.getByLabel("Content type").inputValue(), "diff");

    await tab.page.goBack();
    await eventually(listed, open);
  });

  test("searches and sorts", async (t) => {
    const tab = await site.visit(t, "/clusters");
    await tab.page.getByLabel("Order").selectOption("Most records");
    const { clusters } = await tab.received<Feed>(WHOLE_FEED);
    const records = async () => (await rowsOf(tab.page.locator("main"))).map((row) => row[3]);
    await eventually(
      records,
      clusters
        .map((it) => it.record_count)
        .sort((a, b) => b - a)
        .map(grouped),
    );

    await tab.page.getByRole("searchbox").pressSequentially("Whitespace l3");
    const regressed = [(await clusterThatIs("regressed")).cluster_id];
    await eventually(() => tab.path, "/clusters?sort=records&q=Whitespace+l3");
    await eventually(() => tab.listedIds(), regressed);
    await tab.load(tab.path);
    assert.deepEqual(await tab.listedIds(), regressed);
  });

  test("offers a way out when nothing matches, and ignores filters it does not know", async (t) => {
    const tab = await site.visit(t, "/clusters?status=constructor&sort=nonsense&other=%ZZ");
    const all = (await tab.received<Feed>(WHOLE_FEED)).clusters.length;
    assert.equal((await tab.listedIds()).length, all);
    await tab.load("/clusters?content_type=no-such-type");
    await tab.link("Clear filters").click();
    await eventually(async () => (await tab.listedIds()).length, all);
  });

  test("says what to do with the feed's address", async (t) => {
    const tab = await site.visit(t, "/clusters?product=mycli");
    await tab.button("Subscribe").click();
    assert.match(await tab.dialog.innerText(), /feed reader/);
    assert.equal(await tab.dialog.locator("pre").innerText(), `${site.url}/v1/feed/atom.xml?product=mycli`);
  });
});
