// Whether public reads still answer while the Ledger works through a backlog.
import { setTimeout as sleep } from "node:timers/promises";
import { latency, postAll } from "../harness/load.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { median, percentile, secondsFor, sized } from "../harness/rounds.ts";
import { expectAnalysed, withWorkers } from "../harness/runtime.ts";
import { workload } from "../harness/workload.ts";

const ROUTES = ["/v1/stats", "/v1/feed"];
const FIRST_OBJECTS = sized(100, 10);
const BACKLOG_OBJECTS = sized(800, 100);
const IDLE_READS = sized(30, 5);
const PAUSE_MS = 50;

async function readWhile(url: string, wanted: (reads: number) => boolean): Promise<number[]> {
  const samples: number[] = [];
  while (wanted(samples.length)) {
    samples.push(await latency(url));
    await sleep(PAUSE_MS);
  }
  return samples;
}

export async function reads(): Promise<Target[]> {
  const rows: string[][] = [];
  for (const cacheSeconds of ["0", "10"]) {
    await withWorkers(async (start) => {
      const service = await start("service", { CACHE_SECONDS: cacheSeconds });
      const { client } = service;
      const readAll = (wanted: (reads: number) => boolean) =>
        Promise.all(ROUTES.map((route) => readWhile(client.url + route, wanted)));
      const next = workload();
      await postAll(`${client.url}/v1/records`, next(FIRST_OBJECTS, 100));
      await client.analyze();
      const idle = await readAll((count) => count < IDLE_READS);

      await postAll(`${client.url}/v1/records`, next(BACKLOG_OBJECTS, 100));
      let analysing = true;
      const [seconds, busy] = await Promise.all([
        secondsFor(() => client.analyze().finally(() => (analysing = false))),
        readAll(() => analysing),
      ]);
      // Cached totals lag.
      if (cacheSeconds === "0") await expectAnalysed(service, (FIRST_OBJECTS + BACKLOG_OBJECTS) * 100);

      ROUTES.forEach((route, at) => {
        const during = busy[at]!;
        const times = [median(idle[at]!), median(during), percentile(during, 0.95), Math.max(...during)];
        const cells = times.map((ms) => figure(ms, 1));
        rows.push([`\`${route}\``, cacheSeconds, ...cells, `${during.length} in ${figure(seconds, 1)} s`]);
      });
    });
  }

  heading("Reads during an analysis");
  paragraph(
    `Milliseconds, with one reader a route pausing ${PAUSE_MS} ms between reads,`,
    `while ${figure(BACKLOG_OBJECTS * 100)} records are analysed. Every read was answered with a 200.`,
    "Locally even a cache hit waits for the thread that the analysis is using.",
  );
  table(["Route", "`CACHE_SECONDS`", "Idle", "During", "95th percentile", "Slowest", "Reads"], rows);
  return [];
}
