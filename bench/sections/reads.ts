// Whether public reads stay quick with many clusters, and while the Ledger works through a backlog.
import { setTimeout as sleep } from "node:timers/promises";
import { latency, postAll } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, percentile, secondsFor, sized } from "../harness/rounds.ts";
import { expectAnalysed, UNCACHED, withWorkers } from "../harness/runtime.ts";
import { publishedKinds, workload } from "../harness/workload.ts";

const ROUTES = ["/v1/stats", "/v1/feed"];
const FIRST_OBJECTS = sized(100, 10);
const BACKLOG_OBJECTS = sized(800, 100);
const IDLE_READS = sized(30, 5);
const PAUSE_MS = 50;
const [FEW_CLUSTERS, MANY_CLUSTERS] = [100, sized(5000, 300)];
const ROUNDS = sized(60, 5);

async function readWhile(url: string, wanted: (reads: number) => boolean): Promise<number[]> {
  const samples: number[] = [];
  while (wanted(samples.length)) {
    samples.push(await latency(url));
    await sleep(PAUSE_MS);
  }
  return samples;
}

function withManyClusters(): Promise<Target[]> {
  return withWorkers(async (start) => {
    const fill = async (clusters: number): Promise<string> => {
      const { client } = await start("service", UNCACHED);
      await postAll(`${client.url}/v1/records`, publishedKinds(clusters));
      await client.analyze();
      const published = (await client.feed()).length;
      if (published !== clusters) throw new Error(`${published} of ${clusters} clusters were published.`);
      return client.url;
    };
    const services = { few: await fill(FEW_CLUSTERS), many: await fill(MANY_CLUSTERS) };
    const rows: string[][] = [];
    const targets: Target[] = [];
    for (const route of ROUTES) {
      const { few, many } = await alternate(ROUNDS, services, (url) => latency(url + route));
      const value = median(many) / median(few);
      rows.push([`\`${route}\``, spread(few, 1), spread(many, 1), figure(value, 2)]);
      const measure = `Uncached \`${route}\`, ${figure(MANY_CLUSTERS)} clusters ÷ ${FEW_CLUSTERS}`;
      targets.push({ measure, value, wanted: ["at most", 3] });
    }
    heading("Reads with many clusters");
    paragraph(`Milliseconds with the cache off, over ${ROUNDS} alternating rounds.`);
    table(["Route", `${FEW_CLUSTERS} clusters`, `${figure(MANY_CLUSTERS)} clusters`, "Ratio"], rows);
    return targets;
  });
}

async function duringAnalysis(): Promise<void> {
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
      await expectAnalysed(service, (FIRST_OBJECTS + BACKLOG_OBJECTS) * 100);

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
}

export async function reads(): Promise<Target[]> {
  await duringAnalysis();
  return withManyClusters();
}
