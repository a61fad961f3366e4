// Verdicts at the default threshold, with each install on a network of its own.
import assert from "node:assert/strict";
import { test } from "node:test";
import type { Replies } from "../../web/src/api/documents.ts";
import { assertFields, from } from "./support/api.ts";
import type { ClusterDetail } from "./support/documents.ts";
import { deploymentId, flat, nested, SUCCESS, times } from "./support/records.ts";
import { workerFor, type Worker } from "./support/worker.ts";

const HOUR = 3600;

async function send(worker: Worker, installs: number[], version: string, runs: number, failures: number) {
  for (const install of installs) {
    const changes = { forge_version: version, deployment_id: deploymentId(install) };
    const records = times(runs, (n) => nested({ ...changes, ...(n < failures ? { failure_lane: "bug" } : SUCCESS) }));
    await worker.store(records, from(`198.51.100.${install}`));
  }
  await worker.analyze();
}

const FLEET = times(20, (install) => install);

test("one install neither makes a release worse nor hides that it is", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  const newest = async () => (await worker.get<Replies["Releases"]>("/v1/releases")).releases[0];
  await send(worker, FLEET, "1.0.0", 25, 2);
  await send(worker, FLEET, "1.1.0", 25, 2);
  await send(worker, [99], "1.1.0", 100, 100);
  assertFields(await newest(), { runs: 600, failures: 140, against_previous: "similar", compared_with: "1.0.0" });

  await send(worker, FLEET, "1.2.0", 25, 8);
  await send(worker, [98, 98], "1.2.0", 1000, 0);
  assertFields(await newest(), { failure_rate: 0.064, against_previous: "worse", compared_with: "1.1.0" });
});

test("a fix is confirmed by runs from several sources, until a few report it", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  await send(worker, FLEET, "1.0.0", 20, 4);
  const id = (await worker.clusterIn("bug")).cluster_id;
  await worker.triage(id, { status: "fixed", fixed_in: "2.0.0" });
  const evidence = async () => (await worker.get<ClusterDetail>(`/v1/clusters/${id}`)).fix_evidence;

  await send(worker, [99], "2.0.0", 500, 0);
  assertFields(await evidence(), { verdict: "too_early", runs_on_fixed_versions: 500 });
  assert.match((await evidence())?.reason ?? "", /Fewer than 5 sources/);
  await send(worker, FLEET, "2.0.0", 20, 0);
  assertFields(await evidence(), { verdict: "confirmed", reason: null, observed: 0 });
  await send(worker, [0, 1, 2, 3], "2.0.0", 2, 2);
  assertFields(await evidence(), { verdict: "too_early", observed: 8 });
});

test("two clusters that rise together both spike, and one install's loop does not", async (t) => {
  const worker = await workerFor(t, { MIN_SOURCES: undefined });
  const now = Math.floor(Date.now() / 1000);
  const failures = (lane: string, hoursAgo: number, count: number, installs = 40) =>
    times(count, (n) =>
      flat({ content_type: lane, lanes_failed: [lane], timestamp: now - hoursAgo * HOUR }, n % installs),
    );
  for (const lane of ["a", "b", "c"]) await worker.store(times(30, (hour) => failures(lane, hour + 1, 15)).flat());
  await worker.analyze();
  await worker.storeAndAnalyze([...failures("a", 0, 150), ...failures("b", 0, 150), ...failures("c", 0, 600, 1)]);

  const spiked = [];
  for (const lane of ["a", "b", "c"]) {
    const { history } = await worker.get<ClusterDetail>(`/v1/clusters/${(await worker.clusterIn(lane)).cluster_id}`);
    spiked.push(history.some(({ event }) => event === "spiking"));
  }
  assert.deepEqual(spiked, [true, true, false]);
});
