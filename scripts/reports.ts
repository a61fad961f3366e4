// Saves the finished quarterly reports of the instance at URL into reports/.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { format, resolveConfig } from "prettier";
import { z } from "zod";
import { expectJson, readUrl, Report, ReportList, request } from "../cli/instance/http.ts";
import { run } from "../cli/output.ts";
import { ROOT } from "./root.ts";

/** Late records replace a saved report. A new `generated_at`, or a service that lost its data, must not. */
function improves(file: string, records: number): boolean {
  return !existsSync(file) || records > Report.parse(JSON.parse(readFileSync(file, "utf8"))).total_records_analyzed;
}

await run(async () => {
  const url = readUrl(process.env.URL);
  const { reports } = expectJson(await request(`${url}/v1/reports`), ReportList);
  for (const { report_period: period, complete, total_records_analyzed: records } of reports) {
    const name = `reports/${period}.json`;
    const file = join(ROOT, name);
    if (!complete || !improves(file, records)) continue;
    const reply = await request(`${url}/v1/${name}`);
    expectJson(reply, Report.extend({ report_period: z.literal(period) }));
    mkdirSync(dirname(file), { recursive: true });
    // Formatted, or the commit would fail `make lint`.
    writeFileSync(file, await format(reply.text, { ...(await resolveConfig(file)), filepath: file }));
    console.log(`Saved ${name}`);
  }
});
