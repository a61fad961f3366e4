// Whether time, memory and read latency hold up over a million records.
import { latency, postAll } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, secondsFor, sized } from "../harness/rounds.ts";
import { expectAnalysed, UNCACHED, wasmMebibytes, withWorkers, type Running, type Start } from "../harness/runtime.ts";
import { workload, type Workload } from "../harness/workload.ts";

const STEPS = 10;
const STEP_RECORDS = sized(100_000, 2000);
const SMALL_RECORDS = STEP_RECORDS / 10;
/** The steps of the long run after which a new service does one step, for comparison. */
const COMPARE_AFTER = sized([2, 5, 8], [5]);
const READ_ROUNDS = sized(60, 5);
/** Wasm memory never shrinks, so "flat" means that the second half of the run adds next to nothing. */
const FLAT_GROWTH = 1.05;

/** Posts and analyses `records`, and returns the seconds that each took. */
async function step({ client }: Running, next: Workload, records: number): Promise<[number, number]> {
  return [
    await postAll(`${client.url}/v1/records`, next(records / 100, 100)),
    await secondsFor(() => client.analyze()),
  ];
}

async function secondsWhenNew(): Promise<number> {
  return withWorkers(async (start) => {
    const service = await start("metered", UNCACHED);
    const [ingest, analysis] = await step(service, workload(), STEP_RECORDS);
    await expectAnalysed(service, STEP_RECORDS);
    return ingest + analysis;
  });
}

async function soak(large: Running): Promise<Target[]> {
  const next = workload();
  const rows: string[][] = [];
  const mebibytes: number[] = [];
  const whenNew: number[] = [];
  let total = 0;
  for (let done = 1; done <= STEPS; done++) {
    const [ingest, analysis] = await step(large, next, STEP_RECORDS);
    const memory = await wasmMebibytes(large);
    total += ingest + analysis;
    mebibytes.push(memory);
    rows.push([figure(done * STEP_RECORDS), figure(ingest, 1), figure(analysis, 1), figure(memory, 1)]);
    if (COMPARE_AFTER.includes(done)) whenNew.push(await secondsWhenNew());
  }
  await expectAnalysed(large, STEPS * STEP_RECORDS);

  const [few, many] = [figure(STEP_RECORDS), figure(STEPS * STEP_RECORDS)];
  heading("Scale");
  paragraph(
    `One service takes ${many} failures of both forms, 100 a request, with an analysis after each ${few}:`,
    `${figure(total, 1)} s in all. New services, run between its steps, take ${spread(whenNew, 1)} s for ${few}.`,
    "The memory is that of one Wasm instance serving as Worker, Ledger and Gates at once.",
  );
  table(["Records so far", "Ingest (s)", "Analysis (s)", "Wasm memory (MiB)"], rows);
  const [halfWay, peak] = [mebibytes[STEPS / 2 - 1]!, Math.max(...mebibytes)];
  return [
    { measure: `Time, ${many} records ÷ ${few}`, value: total / median(whenNew), wanted: ["at most", 12] },
    { measure: "Wasm memory, MiB", value: peak, wanted: ["at most", 40], decimals: 1 },
    { measure: "Wasm memory, end of the soak ÷ half way", value: peak / halfWay, wanted: ["at most", FLAT_GROWTH] },
  ];
}

async function compareReads(large: Running, start: Start): Promise<Target[]> {
  const small = await start("metered", UNCACHED);
  await step(small, workload(), SMALL_RECORDS);
  await expectAnalysed(small, SMALL_RECORDS);

  const [few, many] = [figure(SMALL_RECORDS), figure(STEPS * STEP_RECORDS)];
  const rows: string[][] = [];
  const targets: Target[] = [];
  for (const route of ["/v1/stats", "/v1/feed"]) {
    const times = await alternate(READ_ROUNDS, { small, large }, ({ client }) => latency(client.url + route));
    const value = median(times.large) / median(times.small);
    rows.push([`\`${route}\``, spread(times.small, 1), spread(times.large, 1), figure(value, 2)]);
    targets.push({ measure: `\`${route}\` latency, ${many} records ÷ ${few}`, value, wanted: ["at most", 1.5] });
  }
  paragraph(`Uncached reads, in milliseconds, over ${READ_ROUNDS} alternating rounds:`);
  table(["Route", `After ${few}`, `After ${many}`, "Ratio"], rows);
  return targets;
}

export function scale(): Promise<Target[]> {
  return withWorkers(async (start) => {
    const large = await start("metered", UNCACHED);
    return [...(await soak(large)), ...(await compareReads(large, start))];
  });
}
