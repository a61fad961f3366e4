// Merging, splitting, hiding and withdrawing on the dashboard, and what it tells an operator.
import assert from "node:assert/strict";
import { test, type TestContext } from "node:test";
import { example } from "../e2e/support/records.ts";
import { MANY_SOURCES, report } from "./support/failures.ts";
import { eventually, rowsOf } from "./support/reading.ts";
import { ADMIN_TOKEN, Site } from "./support/site.ts";
import type { Tab } from "./support/tab.ts";

const site = new Site({ ADMIN_TOKEN });

const publicStatus = async (id: string) =>
  (await fetch(`${site.url}/v1/clusters/${id}`, { redirect: "manual" })).status;

async function signedIn(t: TestContext, path: string): Promise<Tab> {
  const tab = await site.visit(t, path);
  await tab.signIn(ADMIN_TOKEN);
  return tab;
}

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
  const tab = await signedIn(t, "/triage");
  await tab.page.getByText("SOURCES=deployments").waitFor();
});

test("a merge can be undone by a split", async (t) => {
  const [kept, joined] = [await report(site, "kept", MANY_SOURCES), await report(site, "joined", MANY_SOURCES + 2)];
  const tab = await signedIn(t, `/triage/${kept}`);
  await tab.button("Merge into this cluster").click();
  await tab.page.getByText("Tick a similar cluster").waitFor();
  await tab.page.getByLabel("Other clusters").fill(joined);
  await tab.button("Merge into this cluster").click();
  await eventually(async () => (await rowsOf(tab.card("Signatures"))).map(([, records]) => records), ["18", "16"]);
  assert.equal(await publicStatus(joined), 301);

  await tab
    .card("Signatures")
    .getByRole("checkbox", { name: /joined/ })
    .check();
  await tab.button("Split off").click();
  await eventually(async () => (await tab.figure("Records"))[0], "18");
  await tab.load(`/clusters/${kept}`);
  assert.equal((await tab.figure("Records"))[0], "16");
});

test("a similar cluster is suggested, and merged with a tick", async (t) => {
  const lanes = { lanes_executed: ["shared"], lanes_failed: ["shared"] };
  const muted = await report(site, "first", MANY_SOURCES, lanes);
  await site.api.triage(muted, { status: "muted" });
  const other = await report(site, "second", MANY_SOURCES, lanes);
  const tab = await signedIn(t, `/triage/${other}`);
  await tab.card("Similar clusters").getByRole("checkbox", { name: /first/i }).check();
  await tab.button("Merge into this cluster").click();
  await eventually(() => publicStatus(muted), 301);
});

test("a cluster is hidden and brought back", async (t) => {
  const id = await report(site, "spam", MANY_SOURCES);
  const tab = await signedIn(t, `/triage/${id}`);
  await tab.button("Hide cluster").click();
  await tab.button("Unhide cluster").waitFor();
  assert.equal(await publicStatus(id), 404);
  await tab.button("Unhide cluster").click();
  await tab.button("Hide cluster").waitFor();
  assert.equal(await publicStatus(id), 200);
});

test("a value is withdrawn only once the maintainer has confirmed it", async (t) => {
  const id = await report(site, "leaky", MANY_SOURCES, { model: "acme-secret" });
  const tab = await signedIn(t, `/triage/${id}`);
  const isPublic = async () => JSON.stringify(await site.api.get(`/v1/clusters/${id}`)).includes("acme-secret");
  await tab.page.getByLabel("Value to withdraw").fill("acme-secret");
  await tab.button("Withdraw").click();
  assert.equal(await isPublic(), true);
  await tab.page.getByLabel("I understand").check();
  await tab.button("Withdraw").click();
  await tab.page.getByText("Withdrawn.").waitFor();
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
