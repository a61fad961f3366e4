// What the public documents hold, on an empty service and on one whose records are known.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertFields, assertOk } from "./support/api.ts";
import { clearOfTheHour, dateOf, DAY_MS, quarterOf } from "./support/clock.ts";
import type { Changelog, ClusterDetail, Insights, Report, Reports, Trends } from "./support/documents.ts";
import { readAtom, readMetrics } from "./support/parsers.ts";
import { flat, flats, nested, SUCCESS, times } from "./support/records.ts";
import { PRODUCTS } from "./support/routes.ts";
import { sharedWorker, workerFor } from "./support/worker.ts";

const REPORT_FIELDS = [
  "cluster_id",
  "record_count",
  "unique_deployments",
  "failure_class_distribution",
  "content_type_distribution",
  "content_length_bucket_distribution",
  "median_iteration_count",
  "oscillation_detected_rate",
  "top_lanes_failed",
  "representative_shape",
] as const;

await clearOfTheHour();
const now = Date.now();
const earlier = now - 3 * DAY_MS;

// 10 flat oscillations three days ago and 20 today; 2 nested failures and 6 successes today; 4 records still pending.
const worker = await sharedWorker();
const lanes = (status: string) => [{ id: "T2", status, duration_ms: 40, issues: ["pii_email"] }];
await worker.storeAndAnalyze([
  ...times(10, (sender) => flat({ timestamp: earlier, forge_version: "0.10.0", model: "model-b" }, 100 + sender)),
  ...flats(20),
  ...times(2, () => nested({ lanes: lanes("ERROR") })),
  ...times(6, () => nested({ ...SUCCESS, lanes: lanes("PASSED") })),
]);
await worker.store(flats(4));

test("an empty service gives valid, empty documents for each product", async (t) => {
  const empty = await workerFor(t);
  for (const product of PRODUCTS) {
    const get = <T>(route: string) => empty.get<T>(`${route}?product=${product}`);
    const counts = { records_collected: 0, records_pending: 0, failures: 0, failure_clusters: 0 };
    assertFields(await empty.stats(product), { ...counts, last_analysis_at: null, content_types: {}, models: {} });
    assertFields(await get<object>("/v1/feed"), { clusters: [], next: null });
    assertFields(await get<Trends>("/v1/feed/trends.json"), { points: [] });
    assertFields(await get<Changelog>("/v1/feed/changelog.json"), { fixes: [], parameter_changes: [] });
    assertFields(await get<Insights>("/v1/insights"), { lane_failure_rates: [], lane_timings: [] });
    assertFields(await get<Reports>("/v1/reports"), { reports: [] });
    assertFields(await get<Report>(`/v1/reports/${quarterOf(now)}.json`), { total_records_analyzed: 0, clusters: [] });
    assert.deepEqual((await readAtom(empty, `?product=${product}`)).entries, []);
  }
  assert.equal((await readMetrics(empty))["forge_telemetry_records_analyzed_total{forge}"], 0);
});

test("stats count what was analysed and, live, what is pending", async () => {
  const stats = await worker.stats();
  assertFields(stats, {
    records_collected: 42,
    records_pending: 4,
    records_analyzed: 38,
    records_deleted: 38,
    duplicates_dropped: 0,
    failures: 32,
    failure_clusters: 2,
    unpublished_clusters: 0,
    unique_deployments_24h: 20,
    content_types: { diff: 30, text: 8 },
    models: { "model-a": 20, "model-b": 10 },
    failure_classes: { oscillation: 30, lane_error: 2 },
    forge_versions: { "0.4.1": 20, "0.10.0": 10, "2.0.0": 8 },
  });
  assert.equal(dateOf(Date.parse(stats.last_analysis_at!)), dateOf(now));
  assert.deepEqual(await worker.get("/v1/stats"), stats, "forge is the default product");
});

test("Prometheus's parser reads the same figures from the metrics", async () => {
  assertFields(await readMetrics(worker), {
    "forge_telemetry_records_analyzed_total{forge}": 38,
    "forge_telemetry_records_analyzed_total{vibe-tools}": 0,
    "forge_telemetry_records_pending{forge}": 4,
    "forge_telemetry_failures_total{forge}": 32,
    "forge_telemetry_published_clusters{forge}": 2,
    forge_telemetry_objects_pending: 1,
  });
});

describe("a cluster", () => {
  test("has FORGE's report fields, with distributions that sum to 1", async () => {
    const cluster = await worker.clusterIn("schema_enforcer");
    assertFields(cluster, {
      record_count: 30,
      unique_deployments: 30,
      failure_class_distribution: { oscillation: 1 },
      content_type_distribution: { diff: 1 },
      content_length_bucket_distribution: { medium: 1 },
      median_iteration_count: 8,
      oscillation_detected_rate: 1,
      status: "open",
      first_seen: dateOf(earlier),
      last_seen: dateOf(now),
      forge_version_counts: { "0.4.1": 20, "0.10.0": 10 },
    });
    assert.match(cluster.fingerprint, /^[0-9a-f]{16}$/);
    assert.match(cluster.title, /oscillation.*diff/);
    assert.ok(Math.abs(cluster.model_distribution["model-a"]! - 2 / 3) < 0.001);
    for (const { model_distribution } of await worker.clusters()) {
      assert.ok(Math.abs(Object.values(model_distribution).reduce((a, b) => a + b) - 1) < 0.001);
    }
  });

  test("has a repro spec that is enough to write a synthetic test", async () => {
    assertFields((await worker.clusterIn("schema_enforcer")).repro_spec, {
      content_type: "diff",
      approximate_length: { min: 4096, max: 65_535 },
      shape: { hunk_count: 5, hunk_count_range: [5, 5] },
      lanes_failed: ["schema_enforcer", "structural_validator"],
      oscillates: true,
    });
  });

  test("has its own document, which adds daily counts", async () => {
    const cluster = await worker.clusterIn("schema_enforcer");
    assertFields(await worker.get<ClusterDetail>(`/v1/clusters/${cluster.cluster_id}`), {
      ...cluster,
      daily_counts: [
        { date: dateOf(earlier), count: 10 },
        { date: dateOf(now), count: 20 },
      ],
    });
  });

  test("counts 5,000 deployments within 3%, and names 64 versions before `other`", async (t) => {
    const fresh = await workerFor(t);
    for (let batch = 0; batch < 5; batch++) {
      await fresh.storeAndAnalyze(times(1000, (n) => flat({ forge_version: `1.${n % 100}` }, batch * 1000 + n)));
    }
    const { unique_deployments, forge_version_counts } = await fresh.clusterIn("schema_enforcer");
    assert.ok(Math.abs(unique_deployments! - 5000) <= 150, `${unique_deployments} deployments`);
    const { other, ...named } = forge_version_counts;
    assert.equal(Object.keys(named).length, 64);
    assert.equal(
      Object.values(named).reduce((a, b) => a + b, other!),
      5000,
    );
  });
});

test("trends take the failure rate only from records of a form that reports successes", async () => {
  for (const interval of ["day", "hour"]) {
    const { points } = await worker.get<Trends>(`/v1/feed/trends.json?interval=${interval}`);
    assert.equal(points.length, interval === "day" ? 4 : 73);
    assertFields(points[0], { runs: 10, failures: 10, failure_rate: null });
    assertFields(points.at(-1), { runs: 28, failures: 22, failure_rate: 0.25 });
  }
});

test("insights give lane rates, oscillating pairs, slow content types, new issues and timings", async () => {
  const insights = await worker.get<Insights>("/v1/insights");
  const rate = (lane: string) => insights.lane_failure_rates.find((it) => it.lane === lane);
  assertFields(rate("T2"), { content_type: "text", failure_rate: 0.25 });
  assertFields(rate("schema_enforcer"), { content_type: "diff", failure_rate: null });
  assert.deepEqual(insights.oscillating_lane_pairs, [
    { lanes: ["schema_enforcer", "structural_validator"], count: 30 },
  ]);
  assert.deepEqual(
    insights.iterations_by_content_type.map((it) => it.content_type),
    ["diff", "text"],
  );
  assertFields(insights.new_issue_labels[0], { label: "pii_email" });
  assert.deepEqual([insights.lane_timings[0]?.lane, insights.lane_timings[0]?.duration_ms.p50], ["T2", 40]);
});

test("each quarter's report is in FORGE's format and covers that quarter only", async (t) => {
  const fresh = await workerFor(t);
  // Late in a quarter the one before is out of reach, since older records are charted at receipt.
  const longAgo = now - 89 * DAY_MS;
  await fresh.storeAndAnalyze([...flats(3, { timestamp: longAgo, forge_version: "0.10.0" }), ...flats(5)]);
  const expected =
    quarterOf(longAgo) === quarterOf(now)
      ? [{ time: now, count: 8, forge_versions: ["0.4.1", "0.10.0"] }]
      : [
          { time: now, count: 5, forge_versions: ["0.4.1"] },
          { time: longAgo, count: 3, forge_versions: ["0.10.0"] },
        ];

  const { reports } = await fresh.get<Reports>("/v1/reports");
  assert.equal(reports.length, expected.length);
  for (const [index, { time, count, forge_versions }] of expected.entries()) {
    const report = assertOk(await fresh.send<Report>(reports[index]!.url)).json;
    const totals = { total_records_analyzed: count, total_records_deleted: count };
    assertFields(report, { report_period: quarterOf(time), forge_versions, ...totals });
    assert.equal(dateOf(Date.parse(report.generated_at)), dateOf(now));
    assertFields(report.clusters[0], { record_count: count });
    for (const field of REPORT_FIELDS) assert.notEqual(report.clusters[0]![field], undefined, field);
  }
});

test("the changelog lists the algorithm in use, and a parameter change once it takes effect", async (t) => {
  const before = await workerFor(t, { CLUSTER_DISTANCE: "20" });
  await before.storeAndAnalyze(flat());
  await before.stop();

  const after = await workerFor(t, { CLUSTER_DISTANCE: "12" }, before.storage);
  const changelog = () => after.get<Changelog>("/v1/feed/changelog.json");
  assert.equal((await changelog()).algorithm_versions[0]?.version, (await after.stats()).algorithm_version);
  assert.deepEqual((await changelog()).parameter_changes, []);
  await after.fireCron();
  assertFields((await changelog()).parameter_changes[0], { setting: "CLUSTER_DISTANCE", from: 20, to: 12 });
});
