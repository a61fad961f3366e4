// How long a request waits to share an R2 write, and how long the Worker takes to start.
import { setTimeout as sleep } from "node:timers/promises";
import { arriveAtRandom, latency } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, percentile, secondsFor, sized } from "../harness/rounds.ts";
import { withWorkers } from "../harness/runtime.ts";
import { workload } from "../harness/workload.ts";

const DEFAULT_WAIT_MS = 250;
const BUSY = { rate: 40, seconds: sized(5, 2) };
const START_ROUNDS = sized(7, 2);
/** Within the noise of a request, and far below any real wait. */
const NONE = 0.05;
const next = workload();

async function oneByOne(url: string, bodies: Buffer[], pauseMs: number): Promise<number[]> {
  const times: number[] = [];
  for (const body of bodies) {
    await sleep(pauseMs);
    times.push(await latency(url, body));
  }
  return times;
}

const busy = (url: string): Promise<number[]> => arriveAtRandom([url], next(BUSY.rate * BUSY.seconds, 1), BUSY.seconds);
const CASES: { name: string; limit: number; run(url: string): Promise<number[]> }[] = [
  { name: "A quiet service", limit: NONE, run: (url) => oneByOne(url, next(sized(12, 3), 1), 400) },
  { name: "A lone sender, one after another", limit: NONE, run: (url) => oneByOne(url, next(sized(300, 20), 1), 0) },
  {
    name: "A large batch on a busy service",
    limit: NONE,
    run: async (url) => (await Promise.all([oneByOne(url, next(sized(40, 5), 100), 100), busy(url)]))[0],
  },
  { name: "A single record on a busy service", limit: 1 + NONE, run: busy },
];

export async function waits(): Promise<Target[]> {
  const rows: string[][] = [];
  const targets: Target[] = [];
  for (const { name, limit, run } of CASES) {
    const measure = (vars: Record<string, string>): Promise<number[]> =>
      withWorkers(async (start) => {
        const url = `${(await start("service", vars)).client.url}/v1/records`;
        await oneByOne(url, [...next(20, 100), ...next(20, 1)], 0);
        return run(url);
      });
    const [shared, alone] = [await measure({}), await measure({ BATCH_WAIT_MS: "0" })];
    const added = (fraction: number): number => percentile(shared, fraction) - percentile(alone, fraction);
    rows.push([name, ...[median(alone), added(0.5), added(0.95)].map((ms) => figure(ms, 1))]);
    const value = added(0.95) / DEFAULT_WAIT_MS;
    targets.push({ measure: `${name}: added wait ÷ \`BATCH_WAIT_MS\``, value, wanted: ["at most", limit] });
  }
  heading("Added wait");
  paragraph(`Milliseconds, against \`BATCH_WAIT_MS=0\`. Busy is ${BUSY.rate} single records a second, at random.`);
  table(["Request", "Without sharing", "Added, median", "Added, 95th percentile"], rows);
  return targets;
}

export async function startup(): Promise<Target[]> {
  const [body] = next(1, 1);
  const contenders = { service: "service", floor: "floor" } as const;
  const { service, floor } = await alternate(START_ROUNDS, contenders, (worker) =>
    withWorkers(async (start) => {
      const seconds = await secondsFor(async () => latency(`${(await start(worker)).client.url}/v1/records`, body));
      return seconds * 1000;
    }),
  );
  heading("Start-up");
  paragraph(
    "Milliseconds from launching workerd to the first stored record. The difference is the service's own:",
    "loading and compiling the Wasm, and starting a Gate.",
  );
  const added = service.map((ms, round) => ms - floor[round]!);
  table(["Service", "Floor", "Difference"], [[service, floor, added].map((values) => spread(values, 0))]);
  return [];
}
