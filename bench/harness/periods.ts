// Runs one cron period of each plan's traffic, and counts its operations.
import { KINDS, times, WITH_PROJECT } from "./kinds.ts";
import { arriveAtRandom, latency, post, postAll } from "./load.ts";
import { secondsFor, sized } from "./rounds.ts";
import { expectAnalysed, withWorkers, type Start } from "./runtime.ts";
import {
  countOperations,
  CRON_RUNS_A_DAY,
  extendToDay,
  R2_WAIT,
  runCron,
  SECONDS_A_DAY,
  type Day,
  type Period,
} from "./usage.ts";
import { workload } from "./workload.ts";

export interface Plan {
  /** Records a day. */
  volume: number;
  /** Records a request. */
  size: number;
  /** Requests a second, where timing decides what is shared. A number stands in for more than one thread can take. */
  rate?: "own" | number;
  isUnshared?: boolean;
  isSessions?: boolean;
  /** The requests go to so many in turn. */
  projects?: number;
}

export interface Scenario extends Plan, Day {
  period: Period;
  /** The raw objects of the period. */
  objects: number;
}

const HISTORY = { requests: sized(100, 20), size: 100 };
const PROBES = sized(40, 5);
/** A period with more is scaled from these. */
const MAX_REQUESTS = { batched: sized(1000, 30), singly: sized(3500, 60) };
const MAX_REAL_SECONDS = sized(45, 3);

/** Leaves out what happens once: the schema, the first clusters, and the day's upkeep. */
async function prepare(start: Start, plan: Plan) {
  const kind = plan.isSessions ? KINDS.sessions : { ...KINDS.flat, bodies: () => workload() };
  const products = plan.projects ? times(plan.projects, (index) => `project-${index}`) : [kind.product];
  const service = await start("metered", {
    ...(plan.projects ? { PROJECTS: JSON.stringify(products.map((name) => ({ name }))) } : WITH_PROJECT),
    ...(plan.isUnshared && { BATCH_WAIT_MS: "0" }),
  });
  const urls = products.map((name) => service.client.url + (plan.projects ? `/v1/ingest/${name}` : kind.path));
  const next = kind.bodies();
  for (const url of urls) await postAll(url, next(HISTORY.requests / urls.length, HISTORY.size));
  const probes = next(PROBES, plan.size);
  const probeSeconds = await secondsFor(async () => {
    for (const body of probes) await latency(urls[0]!, body);
  });
  await runCron(service);
  await runCron(service);
  const idle = { requests: 0, counts: await countOperations(service, () => runCron(service)) };
  const wholePeriod = Math.ceil(plan.volume / plan.size / CRON_RUNS_A_DAY);
  const requests = Math.min(wholePeriod, plan.size > 1 ? MAX_REQUESTS.batched : MAX_REQUESTS.singly);
  return { plan, service, products, urls, next, idle, requests, cpuMs: (probeSeconds * 1000) / PROBES };
}

type Run = Awaited<ReturnType<typeof prepare>>;

/** Sends the period's first requests in real time. Returns how many, and the objects that they made. */
async function arrive({ plan, service, urls, next, requests }: Run): Promise<{ sent: number; objects: number }> {
  if (!plan.rate) return { sent: 0, objects: 0 };
  const rate = plan.rate === "own" ? plan.volume / plan.size / SECONDS_A_DAY : plan.rate;
  const bodies = next(Math.min(requests, Math.ceil(rate * MAX_REAL_SECONDS)), plan.size);
  // Writes are shared once two overlap, which is left to chance if R2 answers at once.
  const delayPuts = (ms: number): Promise<number> => latency(`${service.client.url}/put-delay?ms=${ms}`);
  await delayPuts(R2_WAIT.ms);
  const { r2ClassA } = await countOperations(service, () => arriveAtRandom(urls, bodies, bodies.length / rate));
  await delayPuts(0);
  return { sent: bodies.length, objects: r2ClassA };
}

/** Sends the rest at once, in objects as full as those of the first, and analyses them all. */
async function finish(run: Run, first: { sent: number; objects: number }): Promise<Scenario> {
  const { plan, service, products, urls, next, idle, requests, cpuMs } = run;
  const left = requests - first.sent;
  const objects = first.sent > 0 ? Math.ceil((left * first.objects) / first.sent) : left;
  const requestsBefore = (object: number): number => Math.round((object * left) / objects);
  const counts = await countOperations(service, async () => {
    for (let object = 0; object < objects; object++) {
      const size = plan.size * (requestsBefore(object + 1) - requestsBefore(object));
      await post(urls[object % urls.length]!, next(1, size)[0]!);
    }
    await runCron(service);
  });
  counts.r2ClassA += first.objects;
  // Each request asks the Gate once.
  counts.gateRequests += requests - objects;
  await expectAnalysed(service, HISTORY.requests * HISTORY.size + (PROBES + requests) * plan.size, ...products);
  const period = { requests, counts };
  const day = extendToDay(plan.volume / plan.size, idle, period, cpuMs);
  return { ...plan, ...day, period, objects: first.objects + objects };
}

export async function measurePlans(plans: Plan[]): Promise<Scenario[]> {
  // Only slow arrivals run side by side, so that none holds up another.
  const slow = plans.filter(({ rate }) => rate === "own");
  const scenarios = new Map<Plan, Scenario>();
  for (const group of [slow, ...plans.filter((plan) => !slow.includes(plan)).map((plan) => [plan])]) {
    await withWorkers(async (start) => {
      const runs: Run[] = [];
      for (const plan of group) runs.push(await prepare(start, plan));
      const arrivals = await Promise.all(runs.map(arrive));
      for (const [at, run] of runs.entries()) scenarios.set(run.plan, await finish(run, arrivals[at]!));
    });
  }
  return plans.map((plan) => scenarios.get(plan)!);
}
