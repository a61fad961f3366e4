// Memory and results under a burst of large requests, a flood of junk, and a million new signatures.
import { isDeepStrictEqual } from "node:util";
import { gzipSync } from "node:zlib";
import { documentationAddress, inParallel } from "../../simulator/client.ts";
import { crowdedFleet } from "../../simulator/crowded.ts";
import { batches } from "../../simulator/fleet.ts";
import { post, postAll } from "../harness/load.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { secondsFor, sized } from "../harness/rounds.ts";
import { expectAnalysed, UNCACHED, wasmMebibytes, withWorkers } from "../harness/runtime.ts";
import { distinctFailures } from "../harness/workload.ts";

const BURST = 48;
const STEPS = 20;
const STEP_RECORDS = sized(50_000, 500);
const REAL_RECORDS = sized(10_000, 1000);
const JUNK_NETWORKS = 4;

const underLimit = (measure: string, value: number): Target => ({
  measure: `${measure}: Wasm memory, MiB`,
  value,
  wanted: ["under", 64],
  decimals: 1,
});

/** Gives requests of 500 records, each with a signature, a model and a deployment id of its own. */
function junkRequests(): (records: number) => Buffer[] {
  const make = distinctFailures();
  let made = 0;
  const request = (): Buffer => Buffer.from(JSON.stringify(Array.from({ length: 500 }, () => make(made, made++))));
  return (records) => Array.from({ length: records / 500 }, request);
}

function burst(): Promise<Target[]> {
  return withWorkers(async (start) => {
    const service = await start("metered", UNCACHED);
    const make = distinctFailures();
    // Small values cost the most memory for their size.
    const padding = Array.from({ length: 1600 }, () => 0);
    const body = (): Buffer =>
      gzipSync(JSON.stringify(Array.from({ length: 1000 }, () => ({ ...make(0, 0), padding }))));
    const statuses = await Promise.all(
      Array.from({ length: BURST }, body).map(async (body, sender) => {
        const headers = { "content-encoding": "gzip", "cf-connecting-ip": documentationAddress(sender) };
        const reply = await fetch(`${service.client.url}/v1/records`, {
          method: "POST",
          headers,
          body: new Uint8Array(body),
        });
        const text = await reply.text();
        if (reply.status !== 200 && reply.status !== 503) throw new Error(`The burst got ${reply.status}: ${text}`);
        return reply.status;
      }),
    );
    const stored = statuses.filter((status) => status === 200).length;
    await service.client.analyze();
    await expectAnalysed(service, stored * 1000);
    const memory = await wasmMebibytes(service);
    paragraph(
      `${BURST} gzipped batches at once, each of 1,000 records and nearly 4 MiB inflated:`,
      `${stored} were stored and ${BURST - stored} got 503, in ${figure(memory, 1)} MiB.`,
    );
    return [underLimit(`${BURST} full batches at once`, memory)];
  });
}

/** What the feed says of the real fleet, and the memory used. The limit is off, as if the flood lasted for hours. */
function fleetAmidJunk(junkAStep: number): Promise<{ feed: string[]; memory: number }> {
  return withWorkers(async (start) => {
    const service = await start("metered", { ...UNCACHED, RATE_LIMIT: "0" });
    const { client } = service;
    const junk = junkRequests();
    let sender = JUNK_NETWORKS;
    for (const period of batches(crowdedFleet({ seed: 101, records: REAL_RECORDS }), REAL_RECORDS / STEPS)) {
      const [before, after] = [...batches(junk(junkAStep), junkAStep / 1000)];
      const flood = (bodies: Buffer[] = []) =>
        inParallel(bodies, 4, (body, at) => post(`${client.url}/v1/records`, body, at % JUNK_NETWORKS));
      await flood(before);
      for (const request of batches(period, 5)) await client.post("/v1/records", request, sender++);
      await flood(after);
      await client.analyze();
    }
    await expectAnalysed(service, REAL_RECORDS + STEPS * junkAStep);
    const feed = (await client.feed()).map((it) =>
      JSON.stringify([it.record_count, it.top_lanes_failed, it.forge_version_counts]),
    );
    return { feed: feed.sort(), memory: await wasmMebibytes(service) };
  });
}

async function junkFlood(): Promise<Target[]> {
  const [calm, flooded] = [await fleetAmidJunk(0), await fleetAmidJunk(STEP_RECORDS)];
  const changed = calm.feed.filter((cluster) => !flooded.feed.includes(cluster)).length;
  const name = `${figure(STEPS * STEP_RECORDS)} junk records from ${JUNK_NETWORKS} networks`;
  paragraph(
    `${name}, amid a crowded fleet of ${figure(REAL_RECORDS)} with late causes:`,
    `the feed has ${flooded.feed.length} clusters, against ${calm.feed.length} without the junk,`,
    `and ${isDeepStrictEqual(calm.feed, flooded.feed) ? "the same" : "other"} counts, in ${figure(flooded.memory, 1)} MiB.`,
  );
  const differing = changed + Math.max(0, flooded.feed.length - calm.feed.length);
  return [
    { measure: `${name}: clusters that differ`, value: differing, wanted: ["at most", 0], decimals: 0 },
    underLimit(name, flooded.memory),
  ];
}

function newSignatures(): Promise<Target[]> {
  return withWorkers(async (start) => {
    const service = await start("metered", UNCACHED);
    const junk = junkRequests();
    const seconds: number[] = [];
    const rows: string[][] = [];
    for (let done = 1; done <= STEPS; done++) {
      await postAll(`${service.client.url}/v1/records`, junk(STEP_RECORDS));
      seconds.push(await secondsFor(() => service.client.analyze()));
      if (done % 4 > 0) continue;
      rows.push([
        figure(done * STEP_RECORDS),
        figure(STEP_RECORDS / seconds.at(-1)!),
        figure(await wasmMebibytes(service), 1),
      ]);
    }
    await expectAnalysed(service, STEPS * STEP_RECORDS);
    paragraph("Every record with a new signature, and every request from a new network:");
    table(["Records so far", "Analysed a second", "Wasm memory (MiB)"], rows);
    const total = (part: number[]): number => part.reduce((sum, value) => sum + value, 0);
    const value = total(seconds) / total(seconds.slice(0, STEPS / 10));
    return [
      { measure: "New signatures: time for all ÷ the first tenth", value, wanted: ["at most", 12] },
      underLimit("New signatures", await wasmMebibytes(service)),
    ];
  });
}

export async function floods(): Promise<Target[]> {
  heading("Floods");
  return [...(await burst()), ...(await junkFlood()), ...(await newSignatures())];
}
