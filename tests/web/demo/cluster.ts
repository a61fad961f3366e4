import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { barsOf, dayName, grouped, rowsOf } from "../support/reading.ts";
import { clusterThatIs, site } from "./site.ts";

describe("a cluster's page", () => {
  test("opens from the list, with the verdict, figures and distributions", async (t) => {
    const cluster = await clusterThatIs("fixed");
    const tab = await site.visit(t, "/clusters?status=fixed");
    await tab.link(cluster.title).click();
    await tab.heading(cluster.title).waitFor();
    assert.equal(tab.path, `/clusters/${cluster.cluster_id}`);
    assert.equal(await tab.page.title(), `${cluster.title} · FORGE telemetry`);
    assert.equal(await tab.page.locator(".verdict .note").innerText(), cluster.note);
    assert.equal(await tab.page.locator(".verdict a").getAttribute("href"), cluster.issue_url);
    assert.equal((await tab.figure("Records"))[0], grouped(cluster.record_count));
    assert.equal((await tab.figure("Deployments"))[0], `${cluster.unique_deployments}`);
    assert.deepEqual(await tab.figure("Last seen"), [
      dayName(cluster.last_seen),
      `First seen ${dayName(cluster.first_seen)}`,
    ]);
    const share = cluster.failure_class_distribution.oscillation!;
    assert.deepEqual((await barsOf(tab.card("Failure class")))[0], ["oscillation", `${(share * 100).toFixed(0)}%`]);
    assert.equal(await tab.card("Provider").count(), 0, "FORGE reports none");
  });

  test("marks the fix among the versions and on the chart", async (t) => {
    const tab = await site.visit(t, `/clusters/${(await clusterThatIs("regressed")).cluster_id}`);
    const versions = tab.card("Records by version").locator("li:not(.placeholder) > .label, .fix-line");
    assert.deepEqual(await versions.allTextContents(), ["2.0.0", "Fixed in 2.0.1", "2.1.1"]);
    const chart = tab.card("Records by day");
    await chart.locator("canvas").waitFor();
    assert.deepEqual(await chart.locator(".marker").allTextContents(), ["Marked fixed in 2.0.1", "Regressed in 2.1.1"]);

    await tab.load(`/clusters/${(await clusterThatIs("fixed")).cluster_id}`);
    assert.match(await tab.card("Records by version").innerText(), /Fixed in 0\.4\.0\s+No (reports|named version)/);
  });

  test("counts each version on each day", async (t) => {
    const { cluster_id, versions } = await clusterThatIs("regressed");
    const tab = await site.visit(t, `/clusters/${cluster_id}`);
    const rows = (await rowsOf(tab.card("Records by day"))).reverse();
    assert.equal(versions.length, 2);
    for (const [index, { daily_counts }] of versions.entries()) {
      const shown = rows.map((row) => [row[0]!.replace(" (so far)", ""), row[index + 1]]).filter(([, n]) => n !== "0");
      assert.deepEqual(
        shown,
        daily_counts.map(({ date, count }) => [dayName(date), `${count}`]),
      );
    }
  });

  test("copies the repro spec, or selects it where there is no clipboard", async (t) => {
    const cluster = await clusterThatIs("fixed");
    const permissions = ["clipboard-read", "clipboard-write"];
    const tab = await site.visit(t, `/clusters/${cluster.cluster_id}`, { permissions });
    await tab.button("Copy Repro spec").click();
    await tab.page.getByText("Copied").waitFor();
    assert.deepEqual(JSON.parse(await tab.page.evaluate(() => navigator.clipboard.readText())), cluster.repro_spec);

    await tab.page.evaluate(() => void Object.defineProperty(navigator, "clipboard", { value: undefined }));
    await tab.button("Copy Repro spec").click();
    await tab.page.getByText("Selected; copy it").waitFor();
    assert.deepEqual(JSON.parse(await tab.page.evaluate(() => String(getSelection()))), cluster.repro_spec);
  });

  for (const product of ["forge", "vibe-tools"]) {
    test(`is where the Atom entries of ${product} lead`, async (t) => {
      const atom = await (await fetch(`${site.url}/v1/feed/atom.xml?product=${product}`)).text();
      const [, path, id] = /<entry>.*?href="[^"#]*#(\/clusters\/(\w+)[^"]*)"/s.exec(atom)!;
      const { title } = await site.api.get<{ title: string }>(`/v1/clusters/${id}`);
      const tab = await site.visit(t, path!);
      assert.equal(await tab.page.locator("h1").innerText(), title);
      assert.equal(tab.path, path);
    });
  }

  test("corrects an address that names no product, or an id that was merged away", async (t) => {
    const cluster = await clusterThatIs("open", "vibe-tools");
    const tab = await site.visit(t, `/clusters/${cluster.cluster_id}`);
    const address = `/clusters/${cluster.cluster_id}?product=vibe-tools`;
    assert.equal(tab.path, address);
    assert.equal(await tab.link("vibe-tools").getAttribute("aria-current"), "true");

    const redirect = { status: 308, headers: { location: `/v1${address}` } };
    await tab.page.route("**/v1/clusters/000000000001", (route) => route.fulfill(redirect));
    await tab.load("/clusters/000000000001");
    assert.equal(tab.path, address);
  });

  test("says so when there is no such cluster or page", async (t) => {
    const tab = await site.visit(t, "/clusters/000000000000");
    assert.equal(await tab.page.locator("h1").innerText(), "No such cluster");
    await tab.load("/clusters/../stats");
    assert.equal(await tab.page.locator("h1").innerText(), "No such page");
    await tab.link("Go to the overview").click();
    await tab.heading("Overview").waitFor();
  });
});
