// Merging, splitting, hiding and withdrawing on the dashboard, and what it tells an operator.
import assert from "node:assert/strict";
import { test } from "node:test";
import type { ClusterDetail, Stats } from "../../web/src/api/documents.ts";
import { example } from "../e2e/support/records.ts";
import { MANY_SOURCES, report } from "./support/failures.ts";
import { eventually, rowsOf } from "./support/reading.ts";
import { ADMIN_TOKEN, Site } from "./support/site.ts";

const site = new Site({ ADMIN_TOKEN });

const publicStatus = async (id: string) =>
  (await fetch(`${site.url}/v1/clusters/${id}`, { redirect: "manual" })).status;

test("a fleet behind one address is told why nothing is published", async (t) => {
  const record = (n: number) => ({
    ...JSON.parse(example("flat-record.json")),
    record_id: crypto.randomUUID(),
    deployment_id: `${n}`.padStart(64, "0"),
  });
  await site.api.post(
    "/v1/ingest",
    Array.from({ length: 20 }, (_, n) => record(n)),
  );
  await site.api.analyze();
  const tab = await site.signedIn(t, "/triage");
  await tab.page.getByText("SOURCES=deployments").waitFor();
});

test("a merge is previewed, and restoring what it brought gives back the id and verdict", async (t) => {
  const [kept, joined] = [await report(site, "kept", MANY_SOURCES), await report(site, "joined", MANY_SOURCES + 2)];
  await site.api.triage(joined, { status: "fixed", fixed_in: "0.5.0", note: "Done." });
  const verdictOf = (id: string) =>
    site.api
      .get<ClusterDetail>(`/v1/clusters/${id}`)
      .then((it) => [it.cluster_id, it.status, it.note, it.record_count]);
  const tab = await site.signedIn(t, `/triage/${kept}`);
  const others = tab.page.getByLabel("Other clusters");
  for (const [text, problem] of [
    ["", "Tick a similar cluster"],
    ["000000", "FORGE has no cluster 000000."],
    [kept, "That is this cluster"],
  ]) {
    await others.fill(text!);
    await others.press("Enter");
    await others.locator("+ .failure").getByText(problem!).waitFor();
  }
  for (const text of [`${site.url}/#/clusters/${joined}`, `#${joined.slice(0, 6)}`]) {
    await others.fill(text);
    await others.press("Enter");
    await tab.dialog.getByText("In FORGE, 1 cluster with 18 records will join").waitFor();
    assert.equal(await publicStatus(joined), 200);
    await tab.button("Merge 1 cluster").click();
    await tab.told("Merged 1 cluster");
    assert.deepEqual(await verdictOf(joined), [kept, "open", null, 34]);

    await tab
      .card("Merged into this cluster")
      .getByRole("button", { name: /^Restore joined/ })
      .click();
    await tab.told("Restored joined");
    assert.deepEqual(
      [await verdictOf(kept), await verdictOf(joined)],
      [
        [kept, "open", null, 16],
        [joined, "fixed", "Done.", 18],
      ],
    );
  }
});

test("a similar cluster is merged with a tick, and its signature split off with one", async (t) => {
  const lanes = { lanes_executed: ["shared"], lanes_failed: ["shared"] };
  const muted = await report(site, "first", MANY_SOURCES, lanes);
  await site.api.triage(muted, { status: "muted" });
  const other = await report(site, "second", MANY_SOURCES, lanes);
  const tab = await site.signedIn(t, `/triage/${other}`);
  await tab.card("Similar clusters").getByRole("checkbox", { name: /first/i }).check();
  await tab.button("Merge into this cluster…").click();
  await tab.button("Merge 1 cluster").click();
  await tab.told("Merged 1 cluster");
  assert.equal(await publicStatus(muted), 301);

  await tab.card("Signatures").getByRole("checkbox", { name: /first/ }).check();
  await tab.button("Split off").click();
  await tab.link("Open that cluster").click();
  await eventually(() => tab.path, `/triage/${muted}`);
});

test("hiding keeps an unsaved note, can be undone, and offers to withdraw a type that stays public", async (t) => {
  const id = await report(site, "spam", MANY_SOURCES);
  const tab = await site.signedIn(t, `/triage/${id}`);
  await tab.page.getByLabel("Note").fill("Not saved yet.");
  await tab.button("Hide cluster").click();
  await tab.told("Hid 1 cluster.");
  assert.equal(await publicStatus(id), 404);
  await tab.button("Undo").click();
  await tab.told("Undone for 1 cluster.");
  assert.equal(await publicStatus(id), 200);
  assert.equal(await tab.page.getByLabel("Note").inputValue(), "Not saved yet.");

  await tab.button("Hide cluster").click();
  await tab.card("Visibility").getByText("The Overview still names spam.").waitFor();
  await tab.button("Withdraw it…").click();
  await tab.button("Withdraw for good").click();
  await tab.told("Withdrawn from");
  assert.doesNotMatch(JSON.stringify(await site.api.get<Stats>("/v1/stats")), /spam/);
  assert.doesNotMatch(await tab.page.title(), /spam/);
});

test("a withdrawal says what it matches, and in which project, before and after", async (t) => {
  const id = await report(site, "leaky", MANY_SOURCES, { model: "acme-secret" });
  const tab = await site.signedIn(t, `/triage/${id}`);
  const isPublic = async () => JSON.stringify(await site.api.get(`/v1/clusters/${id}`)).includes("acme-secret");
  const preview = async (value: string) => {
    await tab.page.getByLabel("Value to withdraw").fill(value);
    await tab.button("Preview withdrawal").click();
  };
  await preview("");
  await tab.page.getByText("Give one name as it is shown").waitFor();
  await preview("acme");
  await tab.dialog.getByText("acme matches nothing in FORGE").waitFor();
  await tab.press("Escape");

  await preview("acme-secret");
  const [places] = /\d+ clusters and totals of FORGE/.exec(
    await tab.dialog.getByText("acme-secret is in").innerText(),
  )!;
  assert.equal(await isPublic(), true);
  await tab.button("Withdraw for good").click();
  await tab.told(`Withdrawn from ${places}.`);
  assert.equal(await isPublic(), false);
  assert.doesNotMatch(await tab.page.locator("main").innerText(), /acme-secret/);
});

test("the overview says what was not kept", async (t) => {
  const tab = await site.newTab(t);
  await eventually(async () => {
    await fetch(`${site.url}/v1/ingest`, { method: "POST", body: '{"record_id": 7, "content_type": "diff"}' });
    await site.service.fireCron();
    await tab.load("/");
    return (await rowsOf(tab.card("Not kept"))).some(([what]) => what!.startsWith("Records rejected for record_id"));
  }, true);
});

test("deleting a cluster on its page leads back to the list", async (t) => {
  const id = await report(site, "doomed", MANY_SOURCES);
  const tab = await site.signedIn(t, `/triage/${id}`);
  await tab.button("Delete…").click();
  await tab.dialog.getByText("erases 1 cluster with 16 records from FORGE: doomed").waitFor();
  await tab.button("Delete 1 cluster").click();
  await tab.told("Deleted 1 cluster from FORGE.");
  await tab.heading("Triage").waitFor();
  assert.equal(await publicStatus(id), 404);
});
