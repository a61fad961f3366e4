// Counts the billed operations of one cron period, and extends them to a day.
import { setTimeout as sleep } from "node:timers/promises";
import type { Counts } from "../workers/meter.ts";
import type { Usage } from "./prices.ts";
import type { Running } from "./runtime.ts";

export const CRON_RUNS_A_DAY = 288;
export const GATE_AWAKE_SECONDS = 60;
/** Assumed, because local R2 answers at once and the Ledger is billed while it waits. */
export const R2_WAIT = { ms: 50, atOnce: 6 };
const OBJECT_GB = 0.128;
export const SECONDS_A_DAY = 86_400;
/** Cloudflare's guidance for one Durable Object. Past it, `GATE_SHARDS` adds more. */
const GATE_REQUESTS_A_SECOND = 1000;

/** Some requests and the cron run that analyses them. */
export interface Period {
  requests: number;
  counts: Counts;
}

export async function countOperations(service: Running, work: () => Promise<unknown>): Promise<Counts> {
  const before = (await service.meter()).counts;
  await work();
  const { counts } = await service.meter();
  for (const name of Object.keys(counts) as (keyof Counts)[]) counts[name] -= before[name];
  return counts;
}

export async function runCron(service: Running): Promise<void> {
  await service.fireCron();
  // Polling /v1/stats instead would add operations of its own.
  do await sleep(100);
  while ((await service.meter()).analysing);
}

export interface Day {
  usage: Usage;
  /** The share of the day that the Ledger works. Over 1, one Ledger cannot keep up. */
  ledgerLoad: number;
}

/** Every cron run costs what an idle one does, and every request its share of what `busy` cost beyond that. */
export function extendToDay(requests: number, idle: Period, busy: Period, cpuMs: number): Day {
  const gates = Math.ceil(requests / SECONDS_A_DAY / GATE_REQUESTS_A_SECOND);
  const periods = requests / busy.requests;
  const daily = (name: keyof Counts): number =>
    CRON_RUNS_A_DAY * idle.counts[name] + periods * Math.max(0, busy.counts[name] - idle.counts[name]);

  const r2Waits = daily("r2ClassB") / R2_WAIT.atOnce + daily("r2Deletes") + daily("r2Lists");
  const ledgerSeconds = (daily("ledgerMs") + r2Waits * R2_WAIT.ms) / 1000;
  // Requests arrive at random, so this is the chance that a Gate has seen one lately.
  const gateAwake = 1 - Math.exp((-requests / gates / SECONDS_A_DAY) * GATE_AWAKE_SECONDS);
  return {
    ledgerLoad: ledgerSeconds / SECONDS_A_DAY,
    usage: {
      r2ClassA: daily("r2ClassA"),
      r2ClassB: daily("r2ClassB"),
      objectRequests: daily("ledgerRequests") + daily("ledgerAlarms") + daily("gateRequests") + daily("gateAlarms"),
      rowsRead: daily("rowsRead"),
      rowsWritten: daily("rowsWritten"),
      objectGbSeconds: (ledgerSeconds + gates * gateAwake * SECONDS_A_DAY) * OBJECT_GB,
      workerRequests: requests + CRON_RUNS_A_DAY,
      workerCpuMs: requests * cpuMs,
    },
  };
}
