// Time, waits and memory while a ledger at its caps, with five years of quarters, is restored, swept and saved.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { postAll } from "../harness/load.ts";
import { figure, heading, paragraph, type Target } from "../harness/report.ts";
import { sized } from "../harness/rounds.ts";
import { expectAnalysed, UNCACHED, withWorkers, type Running } from "../harness/runtime.ts";
import { runCron } from "../harness/usage.ts";
import { distinctFailures, publishedKinds, SOURCES_OF_A_KIND } from "../harness/workload.ts";
import { CLUSTERS, command, expectClusters, measureSteps, withFolder, writeFull, type Export } from "./full-ledger.ts";

const KINDS = sized(3000, 100);
const QUARTERS = 20;
const HOURS_A_WEEK = 168;

/** The snapshot follows the cron's last slice. */
async function sweepAndSnapshot(service: Running): Promise<void> {
  await runCron(service);
  for (; ; await sleep(500)) {
    const { components } = await service.client.get<{ components: { snapshot: { status: string } } }>("/v1/health");
    if (components.snapshot.status === "ok") return;
    if (components.snapshot.status !== "unknown") throw new Error(`The snapshot is ${components.snapshot.status}.`);
  }
}

async function analyseAWeek({ client }: Running): Promise<void> {
  const make = distinctFailures();
  const records = Array.from({ length: HOURS_A_WEEK }, (_, hour) => ({
    ...make(0, hour),
    record_id: crypto.randomUUID(),
    timestamp: Date.now() / 1000 - hour * 3600,
  }));
  await postAll(`${client.url}/v1/records`, [Buffer.from(JSON.stringify(records))]);
  await client.analyze();
}

export function backups(): Promise<Target[]> {
  return withFolder((folder) =>
    withWorkers(async (start) => {
      const [small, full, again] = [join(folder, "small.json"), join(folder, "full.json"), join(folder, "again.json")];
      const service = await start("metered", UNCACHED);
      const { client } = service;
      await postAll(`${client.url}/v1/records`, publishedKinds(KINDS));
      const first = await measureSteps(service, "New clusters", {
        [`Open ${figure(KINDS)} clusters`]: () => client.analyze(),
      });
      await command(service, "backup", small);
      const saved = JSON.parse(readFileSync(small, "utf8")) as Export;
      const ids = saved.documents.filter(({ key }) => key.startsWith("cluster/")).map(({ key }) => key.slice(-12));
      await writeFull(full, saved, ids, QUARTERS);

      const rest = await measureSteps(service, "Backups of a full ledger", {
        Restore: () => command(service, "restore", full, "--replace"),
        "Read an old report": async () => {
          await expectClusters(service, 0.9 * CLUSTERS);
          await client.get(`/v1/reports/${new Date().getUTCFullYear() - 4}-Q1.json`);
        },
        "Daily sweep and snapshot": () => sweepAndSnapshot(service),
        "Analyse a record from each hour of a week": () => analyseAWeek(service),
        Export: () => command(service, "backup", again),
        "Restore a small backup over it": () => command(service, "restore", small, "--replace"),
      });
      await expectAnalysed(service, KINDS * SOURCES_OF_A_KIND);

      heading("Backups");
      paragraph(
        `${figure(KINDS)} clusters are opened by real records, and copied in their export to ${figure(CLUSTERS)}, with`,
        `${QUARTERS} quarters and a million hashes. The export is ${figure(statSync(again).size / 2 ** 20)} MiB.`,
      );
      first.print();
      rest.print();
      return [...first.targets, ...rest.targets];
    }),
  );
}
