// What the fields of a record mean, as seen in what the service then publishes.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertFields, assertOk } from "./support/api.ts";
import { clearOfTheHour, DAY_MS, HOUR_MS } from "./support/clock.ts";
import type { Cluster, Trends } from "./support/documents.ts";
import { flat, nested, SUCCESS, type Fields } from "./support/records.ts";
import { sharedWorker, workerFor } from "./support/worker.ts";

const worker = await sharedWorker();

let lanesMade = 0;

/** The cluster of one record. A failing lane that no other record has keeps it apart. */
async function clusterOf(record: (lane: string) => Fields): Promise<Cluster> {
  const lane = `lane${lanesMade++}`;
  await worker.storeAndAnalyze(record(lane));
  return worker.clusterIn(lane);
}

describe("faults", () => {
  test("a fault gives the record's index, the field, a code and what was expected", async () => {
    const { json } = await worker.dryRun([flat(), nested({ content: { length: "long" } }), nested()]);
    assertFields(json, { accepted: 2, rejected: 1, warnings: [] });
    assertFields(json.errors[0], { index: 1, field: "content.length", code: "wrong_type" });
    assert.match(json.errors[0]!.message, /content\.length must be .*number/);
  });

  test("each required field is named when it is absent or null", async () => {
    const header = ["record_id", "timestamp", "forge_version"];
    const forms = [
      [flat, [...header, "deployment_id", "content_type", "content_length_bucket", "failure_class"]],
      [nested, [...header, "content", "content.type", "content.length", "loop.iterations", "loop.converged"]],
      [nested, ["loop", "lanes", "result", "result.trust_level", "result.passed"]],
    ] as const;
    for (const [make, fields] of forms) {
      for (const absent of [undefined, null]) {
        const without = (field: string) => field.split(".").reduceRight<unknown>((it, key) => ({ [key]: it }), absent);
        const { errors } = (await worker.dryRun(fields.map((field) => make(without(field) as Fields)))).json;
        assert.deepEqual(
          errors.map(({ field, code }) => `${field} ${code}`),
          fields.map((field) => `${field} missing`),
        );
      }
    }
  });

  test("a fault in a required list names the entry, and an optional list loses only that entry", async () => {
    const lanes = [{ id: "T0", status: "PASSED" }, { id: "T1" }];
    const { errors, warnings } = (await worker.dryRun([nested({ lanes }), flat({ lanes_failed: ["a", "b", "c d"] })]))
      .json;
    assert.deepEqual(
      [...errors, ...warnings].map(({ field, code }) => `${field} ${code}`),
      ["lanes[1].status missing", "lanes_failed[2] field_dropped"],
    );
  });

  test("no reply repeats what was sent", async () => {
    const marker = "zqmarker";
    const spoil = (value: unknown): unknown[] =>
      typeof value !== "object" || value === null
        ? [marker, `${marker} !`, { [marker]: marker }]
        : Object.entries(value).flatMap(([key, inner]) =>
            [marker, ...spoil(inner)].map((bad) => Object.assign(structuredClone(value), { [key]: bad })),
          );
    const records = [...spoil(flat()), ...spoil(nested()), { [marker]: 1 }, marker];
    const replies = [
      await worker.dryRun(records),
      await worker.dryRun(records.filter((record) => JSON.stringify(record).includes("!"))),
      await worker.dryRun(`{"${marker}": ${marker}}`),
      await worker.dryRun(`${marker}\n${JSON.stringify(flat())}`),
      await worker.dryRun({ records: marker }),
      await worker.dryRun(flat(), { headers: { "content-encoding": marker } }),
      await worker.post(flat(), {}, `/v1/records?dry_run=${marker}`),
      await worker.post(flat(), {}, `/v1/${marker}`),
    ];
    assert.ok(replies[0]!.json.rejected > 50 && replies[0]!.json.warnings.length > 0);
    for (const { text, headers } of replies) assert.doesNotMatch(text + JSON.stringify(headers), /zqmarker/i);
  });
});

describe("labels", () => {
  test("types, classes and enums ignore case and surrounding spaces, and are published in lower case", async () => {
    const changes = { content_type: " JSON ", failure_class: "Lane_Error ", content_length_bucket: " LARGE" };
    assertFields(await clusterOf((lane) => flat({ ...changes, lanes_failed: [lane] })), {
      content_type_distribution: { json: 1 },
      failure_class_distribution: { lane_error: 1 },
      content_length_bucket_distribution: { large: 1 },
    });
  });

  test("an unknown type or class is accepted with a warning, and published", async () => {
    const changes = { content_type: "hologram", failure_class: "melted" };
    const { json } = assertOk(await worker.dryRun([flat(), flat(changes)]));
    assertFields(json, { accepted: 2, errors: [] });
    assert.deepEqual(json.warnings.map(({ index, field }) => `${index} ${field}`).sort(), [
      "1 content_type",
      "1 failure_class",
    ]);
    assertFields(await clusterOf((lane) => flat({ ...changes, lanes_failed: [lane] })), {
      content_type_distribution: { hologram: 1 },
      failure_class_distribution: { melted: 1 },
    });
  });

  test("a version loses its local part, and a model name keeps its separators", async () => {
    const changes = { forge_version: "1.2.0rc1+build.7", model: "vendor/model-a:free@2" };
    assertFields(await clusterOf((lane) => flat({ ...changes, lanes_failed: [lane] })), {
      forge_version_counts: { "1.2.0rc1": 1 },
      model_distribution: { "vendor/model-a:free@2": 1 },
    });
  });

  test("a shape keeps label keys with number, boolean or label values, two levels deep", async () => {
    const kept = { hunk_count: 5, binary: true, style: "unified", header: { lines: 2, deeper: { level: 3 } } };
    const structural_shape = { ...kept, sentence: "two words", "odd key": 1, list: [1], nothing: null };
    const cluster = await clusterOf((lane) => flat({ structural_shape, lanes_failed: [lane] }));
    const shape = Object.entries(cluster.representative_shape).filter(([key]) => !key.endsWith("_range"));
    assert.deepEqual(Object.fromEntries(shape), { hunk_count: 5, binary: true, style: "unified", "header.lines": 2 });
  });
});

describe("a nested record", () => {
  const classes: [string, Fields, string][] = [
    ["oscillation", { loop: { oscillation: true, converged: false }, failure_type: "budget_exceeded" }, "ERROR"],
    ["budget_exceeded", { loop: { converged: false }, failure_type: "budget_exceeded" }, "ERROR"],
    ["max_iterations", { failure_type: "non_convergence" }, "ERROR"],
    ["max_iterations", { loop: { converged: false } }, "ERROR"],
    ["lane_error", {}, "ERROR"],
    ["quarantined", { result: { trust_level: "QUARANTINED" } }, "REPAIRED"],
    ["rejected", {}, "REPAIRED"],
  ];
  test("takes the first class that applies", async () => {
    for (const [expected, changes, status] of classes) {
      const cluster = await clusterOf((id) => nested({ ...changes, lanes: [{ id, status }] }));
      assert.deepEqual(cluster.failure_class_distribution, { [expected]: 1 }, JSON.stringify(changes));
    }
  });

  test("fails in its lanes in error and its failure_lane, or with none, in those still repairing", async () => {
    const lanes = (...statuses: string[]) => statuses.map((status) => ({ id: `${status}-${lanesMade}`, status }));
    const failing = async (record: (lane: string) => Fields) =>
      (await clusterOf(record)).top_lanes_failed.map((lane) => lane.replace(/-?\d+$/, "")).sort();

    const all = () => lanes("PASSED", "REPAIRED", "WARNING", "ERROR");
    assert.deepEqual(await failing((lane) => nested({ lanes: all(), failure_lane: lane })), ["ERROR", "lane"]);
    assert.deepEqual(await failing((lane) => nested({ lanes: lanes("REPAIRED"), failure_lane: lane })), ["lane"]);
    const calm = (id: string) => nested({ lanes: [...lanes("PASSED", "WARNING"), { id, status: "REPAIRED" }] });
    assert.deepEqual(await failing(calm), ["lane"]);
  });

  test("has its length bucketed at 256, 4,096 and 65,536", async () => {
    const buckets = { 0: "tiny", 255: "tiny", 256: "small", 4095: "small", 4096: "medium", 65535: "medium" };
    for (const [length, bucket] of Object.entries({ ...buckets, 65536: "large" })) {
      const cluster = await clusterOf((failure_lane) => nested({ content: { length: Number(length) }, failure_lane }));
      assert.deepEqual(cluster.content_length_bucket_distribution, { [bucket]: 1 }, length);
    }
  });

  test("counts no deployments, since it carries no id", async () => {
    assert.equal((await clusterOf((failure_lane) => nested({ failure_lane }))).unique_deployments, null);
  });

  test("that passed is counted and never clustered, whatever its lanes say", async () => {
    const [before, clusters] = [await worker.stats(), await worker.clusters()];
    await worker.storeAndAnalyze(nested({ ...SUCCESS, lanes: [{ id: "T9", status: "ERROR" }] }));
    assertFields(await worker.stats(), { records_analyzed: before.records_analyzed + 1, failures: before.failures });
    assert.equal((await worker.clusters()).length, clusters.length);
  });
});

describe("timestamps", () => {
  const busy = ({ points }: Trends) =>
    points.filter(({ runs }) => runs > 0).map(({ time, runs }) => [Date.parse(time), runs]);

  test("every spelling of one instant is charted at its hour in UTC", async (t) => {
    const fresh = await workerFor(t);
    const hour = Math.floor(Date.now() / HOUR_MS - 50) * HOUR_MS;
    const instant = hour + 47 * 60_000;
    const local = (offsetHours: number) => new Date(instant + offsetHours * HOUR_MS).toISOString().slice(0, 19);
    const spellings = [
      ...[instant / 1000, instant / 1000 + 0.25, instant, instant + 0.5],
      ...[`${local(0)}Z`, `${local(0)}.123456+00:00`, local(0), local(0).replace("T", " ")],
      ...[`${local(5.5)}+05:30`, `${local(-11)}-1100`, `${local(14)}+14`, `${local(0).replace(/[-:]/g, "")}Z`],
    ];
    await fresh.storeAndAnalyze(spellings.flatMap((timestamp) => [flat({ timestamp }), nested({ timestamp })]));
    assert.deepEqual(busy(await fresh.get("/v1/feed/trends.json?interval=hour")), [[hour, 2 * spellings.length]]);
  });

  test("one over 90 days old or a day ahead is accepted and charted at receipt", async (t) => {
    await clearOfTheHour();
    const fresh = await workerFor(t);
    const now = Date.now();
    const [old, implausible] = [now - 89 * DAY_MS, [0, now - 91 * DAY_MS, now + 25 * HOUR_MS, "9999-12-31T00:00:00Z"]];
    await fresh.storeAndAnalyze([old, ...implausible].map((timestamp) => flat({ timestamp })));
    assert.deepEqual(busy(await fresh.get("/v1/feed/trends.json?interval=day")), [
      [old - (old % DAY_MS), 1],
      [now - (now % DAY_MS), implausible.length],
    ]);
  });
});
