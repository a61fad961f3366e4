import assert from "node:assert/strict";
import { describe, test } from "node:test";
import type { Replies } from "../../../web/src/api/documents.ts";
import { barsOf, grouped, rowsOf } from "../support/reading.ts";
import { clusterThatIs, site } from "./site.ts";

async function crashTitled(start: string): Promise<string> {
  const cluster = (await site.api.feed("mycli")).find(({ title }) => title.startsWith(start));
  assert.ok(cluster, `the demo has no ${start}`);
  return `/clusters/${cluster.cluster_id}?product=mycli`;
}

describe("what the service concludes", () => {
  for (const [status, product, verdict] of [
    ["fixed", "mycli", "Confirmed"],
    ["regressed", "forge", "Contradicted"],
  ] as const) {
    test(`the fix of a ${status} cluster is ${verdict.toLowerCase()}, with its counts`, async (t) => {
      const { cluster_id, fix_evidence } = await clusterThatIs(status, product);
      const text = await (await site.visit(t, `/clusters/${cluster_id}`)).card("Did the fix work?").textContent();
      assert.match(text!, new RegExp(`${verdict}.* and ${grouped(fix_evidence!.observed)} (is|are)\\.`));
    });
  }

  test("a crash that needs one Python says so", async (t) => {
    const tab = await site.visit(t, await crashTitled("AttributeError"));
    assert.match(await tab.card("What is special").innerText(), /100% on cpython 3\.13, against \d\d% overall/);
  });

  test("a spike is marked on its cluster's chart, and is in Atom", async (t) => {
    const chart = (await site.visit(t, await crashTitled("ConnectionResetError"))).card("Records by day");
    await chart.locator("canvas").waitFor();
    assert.match((await chart.locator(".marker").allTextContents()).join(), /Spik/);
    const atom = await (await fetch(`${site.url}/v1/feed/atom.xml?product=mycli`)).text();
    assert.match(atom, /<title>Spiking[^<]*ConnectionResetError/);
  });

  test("a cluster links to a bug report that holds its title, how to reproduce it and the way back", async (t) => {
    for (const [product, reproduction] of [
      ["mycli", /KeyError\n +in mycli\.config\.load/],
      ["forge", /"content_type"/],
    ] as const) {
      const { cluster_id, title } = await clusterThatIs("fixed", product);
      const tab = await site.visit(t, `/clusters/${cluster_id}`);
      const link = new URL((await tab.link("Report on GitHub").getAttribute("href"))!);
      assert.equal(link.origin + link.pathname, `https://github.com/example/${product}/issues/new`);
      assert.equal(link.searchParams.get("title"), title);
      assert.match(link.searchParams.get("body")!, reproduction);
      assert.ok(link.searchParams.get("body")!.includes(`${site.url}/#${tab.path}`));
    }
    const tab = await site.visit(t, `/clusters/${(await clusterThatIs("open", "vibe-tools")).cluster_id}`);
    assert.equal(await tab.link("Report on GitHub").count(), 0, "it has no repository");
  });

  test("releases are listed newest first, with rates where successes are reported", async (t) => {
    const tab = await site.visit(t, "/releases");
    const { releases } = await tab.received<Replies["Releases"]>("/v1/releases");
    const rows = await rowsOf(tab.card("Every release"));
    const headings = await tab.card("Every release").locator("thead th").allTextContents();
    const column = (heading: string) => rows.map((row) => row[headings.indexOf(heading)]!);
    assert.ok(releases.length > 3);
    assert.deepEqual(
      column("Release").map((name) => name.split("Since")[0]),
      releases.map(({ version }) => version),
    );
    assert.deepEqual(
      column("Runs"),
      releases.map((it) => (it.failure_rate === null ? "–" : grouped(it.runs))),
    );
    assert.match(column("Failure rate")[0]!, /%.*% to .*%/);
    assert.equal(column("Failure rate").at(-1), "–", "0.x reports no successes");
    assert.ok((await tab.page.locator(".verdict").innerText()).startsWith(`${releases[0]!.version} `));

    await tab.load("/releases?product=mycli");
    assert.match(
      await tab.page.locator(".verdict").innerText(),
      /^1\.5\.0 fails more often than 1\.4\.1.*4 new clusters/s,
    );
    assert.match(await tab.card("First seen in").innerText(), /^TypeError in mycli\.table\.render/m);
  });

  test("a count that is not known is shown as a dash, never as 0", async (t) => {
    const cluster = await clusterThatIs("regressed");
    const { releases } = await site.api.get<Replies["Releases"]>("/v1/releases");
    const unknown = { runs: null, failures: null, installs: null, failure_rate: null, against_previous: null };
    const tab = await site.newTab(t);
    await tab.page.route("**/v1/releases", (route) =>
      route.fulfill({ json: { releases: [{ ...releases[0], ...unknown }, ...releases.slice(1)] } }),
    );
    await tab.page.route("**/v1/clusters/*", (route) =>
      route.fulfill({
        json: {
          ...cluster,
          oscillation_detected_rate: null,
          forge_version_counts: { ...cluster.forge_version_counts, "2.0.0": null },
          versions: cluster.versions.map((it) => (it.version === "2.0.0" ? { ...it, count: null } : it)),
        },
      }),
    );
    await tab.load("/releases");
    assert.deepEqual((await rowsOf(tab.card("Every release")))[0]!.slice(1, -1), Array(6).fill("–"));
    assert.doesNotMatch(await tab.page.locator(".verdict").innerText(), /\b0 (failures|runs|installs)/);
    await tab.load(`/clusters/${cluster.cluster_id}`);
    assert.deepEqual((await barsOf(tab.card("Records by version")))[0], ["2.0.0", "–"]);
    assert.match((await tab.figure("Median iterations"))[1]!, /not known/);
  });

  test("the history is spread over weeks", async () => {
    const atom = await (await fetch(`${site.url}/v1/feed/atom.xml`)).text();
    assert.ok(new Set(atom.match(/<updated>[\d-]+/g)).size > 5);
  });
});
