// Memory while a ledger at its caps, with five years of quarters, is restored, snapshotted and exported.
import { execFile } from "node:child_process";
import { createReadStream, createWriteStream, mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import { ROOT } from "../../scripts/root.ts";
import { postAll } from "../harness/load.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { secondsFor, sized } from "../harness/rounds.ts";
import { ADMIN_TOKEN, expectAnalysed, UNCACHED, wasmMebibytes, withWorkers, type Running } from "../harness/runtime.ts";
import { runCron } from "../harness/usage.ts";
import { publishedKinds, SOURCES_OF_A_KIND, workload } from "../harness/workload.ts";

const CLUSTERS = sized(39_500, 500);
/** With those of the clusters, more than the million whose hashes a backup keeps. */
const OTHER_RECORDS = sized(700_000, 10_000);
const QUARTERS = 20;
const CLUSTERS_IN_A_REPORT = 5000;

async function command({ client }: Running, ...args: string[]): Promise<void> {
  const env = { ...process.env, ADMIN_TOKEN, URL: client.url };
  await promisify(execFile)(process.execPath, [join(ROOT, "cli/main.ts"), ...args], { env });
}

function fillAndSave(file: string): Promise<number> {
  return withWorkers(async (start) => {
    const service = await start("service", UNCACHED);
    const url = `${service.client.url}/v1/records`;
    const next = workload();
    for (let posted = 0; posted < OTHER_RECORDS; posted += 10_000) await postAll(url, next(20, 500));
    await service.client.analyze();
    await postAll(url, publishedKinds(CLUSTERS));
    await service.client.analyze();
    await command(service, "backup", file);
    return OTHER_RECORDS + CLUSTERS * SOURCES_OF_A_KIND;
  });
}

/** No route sets the clock, so this quarter's rows are copied into the earlier ones. An export has a row a line. */
async function* withEarlierQuarters(file: string): AsyncGenerator<string> {
  let parts = 0;
  for await (const line of createInterface(createReadStream(file))) {
    const [, kind, year, quarter] = /^{"key":"(quarter|part)\/forge\/(\d+)-Q(\d)/.exec(line) ?? [];
    const isCopied = kind === "quarter" || (kind === "part" && parts++ < CLUSTERS_IN_A_REPORT);
    for (let back = 1; isCopied && back < QUARTERS; back++) {
      const index = Number(year) * 4 + Number(quarter) - 1 - back;
      yield line.replace(`${year}-Q${quarter}`, `${Math.floor(index / 4)}-Q${(index % 4) + 1}`).replace(/,?$/, ",\n");
    }
    yield `${line}\n`;
  }
}

export async function backups(): Promise<Target[]> {
  const folder = mkdtempSync(join(tmpdir(), "forge-telemetry-bench-"));
  const [small, full, again] = [join(folder, "small.json"), join(folder, "full.json"), join(folder, "again.json")];
  try {
    const records = await fillAndSave(small);
    await pipeline(withEarlierQuarters(small), createWriteStream(full));
    return await withWorkers(async (start) => {
      const service = await start("metered", UNCACHED);
      const { client } = service;
      const steps = {
        Restore: () => command(service, "restore", full),
        "Read stats and an old report": async () => {
          await expectAnalysed(service, records);
          await client.get(`/v1/reports/${new Date().getUTCFullYear() - 4}-Q1.json`);
        },
        Snapshot: async () => {
          await runCron(service);
          const { components } = await client.get<{ components: { snapshot: { status: string } } }>("/v1/health");
          if (components.snapshot.status !== "ok") throw new Error(`The snapshot is ${components.snapshot.status}.`);
        },
        Export: () => command(service, "backup", again),
        "Restore over it": () => command(service, "restore", again, "--replace"),
      };
      const rows: string[][] = [];
      for (const [name, step] of Object.entries(steps)) {
        rows.push([name, figure(await secondsFor(step), 1), figure(await wasmMebibytes(service), 1)]);
      }
      await expectAnalysed(service, records);

      heading("Backups");
      paragraph(
        `${figure((await client.get<{ total: number }>("/v1/feed?limit=1")).total)} published clusters, ${QUARTERS} quarters`,
        `and the hashes of ${figure(records)} records. The export is ${figure(statSync(again).size / 2 ** 20)} MiB.`,
      );
      table(["Step", "Seconds", "Wasm memory so far (MiB)"], rows);
      const value = await wasmMebibytes(service);
      return [{ measure: "Backups of a full ledger: Wasm memory, MiB", value, wanted: ["under", 64], decimals: 1 }];
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
