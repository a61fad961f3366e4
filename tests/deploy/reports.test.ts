// The script behind the scheduled job that commits quarterly reports.
import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { test, type TestContext } from "node:test";
import { failed, Project, succeeded } from "./support/project.ts";
import { serve } from "./support/serve.ts";

async function serviceWith(t: TestContext, records: Record<string, number>) {
  const report = (period: string) => ({ report_period: period, total_records_analyzed: records[period] });
  const server = await serve((request) => {
    const period = /reports\/(.+)\.json$/.exec(request.url)?.[1];
    if (period) return Response.json({ ...report(period), generated_at: Date.now(), forge_versions: ["0.4.0"] });
    const reports = Object.keys(records).map((period) => ({ ...report(period), complete: period !== "2026-Q4" }));
    return Response.json({ reports });
  });
  t.after(server.close);
  const project = new Project(t, server.url);
  return { project, save: () => project.run([process.execPath, "scripts/reports.ts"], { URL: server.url }) };
}

test("saves finished quarters, and replaces one only when it has gained records", async (t) => {
  const records = { "2026-Q1": 10, "2026-Q2": 20, "2026-Q3": 30, "2026-Q4": 40 };
  const { project, save } = await serviceWith(t, records);
  succeeded(await save());
  assert.deepEqual(readdirSync(project.path("reports")).sort(), ["2026-Q1.json", "2026-Q2.json", "2026-Q3.json"]);
  succeeded(await project.run(["node_modules/.bin/prettier", "--check", "reports"]));

  const read = () => [project.read("reports/2026-Q1.json"), project.read("reports/2026-Q2.json")];
  const before = read();
  Object.assign(records, { "2026-Q2": 1, "2026-Q3": 31 });
  succeeded(await save());
  assert.deepEqual(read(), before);
  assert.equal(JSON.parse(project.read("reports/2026-Q3.json")).total_records_analyzed, 31);
});

test("a period that is not a quarter never becomes a file name", async (t) => {
  const { project, save } = await serviceWith(t, { "../stray": 1 });
  failed(await save(), /unexpected JSON: reports\.0\.report_period/);
  assert.ok(!existsSync(project.path("stray.json")));
});
