// What the service costs, from the operations that it is seen to make.
import { setTimeout as sleep } from "node:timers/promises";
import { arriveAtRandom, latency, postAll } from "../harness/load.ts";
import { DAYS_A_MONTH, ITEMS, listPrice, monthlyCharge, PLAN_DOLLARS, PRICES, type Item } from "../harness/prices.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { secondsFor, sized } from "../harness/rounds.ts";
import { CACHE_MS, expectAnalysed, withWorkers, type Running } from "../harness/runtime.ts";
import {
  countOperations,
  CRON_RUNS_A_DAY,
  extendToDay,
  GATE_AWAKE_SECONDS,
  R2_WAIT,
  runCron,
  SECONDS_A_DAY,
  type Day,
  type Period,
} from "../harness/usage.ts";
import { workload } from "../harness/workload.ts";

const OPERATIONS: Item[] = ["r2ClassA", "r2ClassB", "objectRequests", "rowsRead", "rowsWritten"];
const WARM_UP_REQUESTS = sized(200, 30);
const CRON_SECONDS = SECONDS_A_DAY / CRON_RUNS_A_DAY;

interface Plan {
  volume: number;
  size: number;
  sharing: boolean;
  /** Requests a second, where the volume's own rate is more than one local thread can take. */
  measuredRate?: number;
}

/** The plans of a group run side by side. Only slow ones share a group, so that none holds up another. */
const GROUPS: Plan[][] = [
  [
    { volume: 1e4, size: 100, sharing: true },
    { volume: 1e6, size: 100, sharing: true },
    { volume: 1e4, size: 1, sharing: true },
    { volume: 1e6, size: 1, sharing: true },
    { volume: 1e6, size: 1, sharing: false },
  ],
  [{ volume: 1e8, size: 100, sharing: true, measuredRate: 50 }],
  [{ volume: 1e8, size: 1, sharing: true, measuredRate: 300 }],
  [{ volume: 1e8, size: 1, sharing: false, measuredRate: 100 }],
];
/** How long requests arrive for. A whole cron period, unless the rate is a stand-in. */
const SECONDS = { ownRate: sized(CRON_SECONDS, 5), standIn: sized(40, 2) };

interface Scenario extends Plan, Day {
  period: Period;
  rate: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const dollars = (value: number, decimals = 2): string => `$${figure(value, decimals)}`;
const title = ({ volume, size, sharing }: Plan): string =>
  `${figure(volume)} a day, ${size > 1 ? "batched" : sharing ? "singly" : "singly, unshared"}`;
const perMillion = ({ usage, volume }: Scenario): number[] =>
  OPERATIONS.map((item) => listPrice(item, (usage[item] * 1e6) / volume));

/** Leaves out what happens once: the schema, the first clusters, and the day's upkeep. */
async function prepare(service: Running, plan: Plan) {
  const url = `${service.client.url}/v1/records`;
  const next = workload();
  const probes = next(WARM_UP_REQUESTS, plan.size);
  await postAll(url, next(WARM_UP_REQUESTS, 100));
  const probeSeconds = await secondsFor(async () => {
    for (const body of probes) await latency(url, body);
  });
  await runCron(service);
  await runCron(service);
  const idle = { requests: 0, counts: await countOperations(service, () => runCron(service)) };
  const rate = plan.measuredRate ?? plan.volume / plan.size / SECONDS_A_DAY;
  const seconds = plan.measuredRate ? SECONDS.standIn : SECONDS.ownRate;
  const bodies = next(Math.ceil(rate * seconds), plan.size);
  return { service, plan, url, idle, bodies, rate, seconds, cpuMs: (probeSeconds * 1000) / probes.length };
}

function measure(plans: Plan[]): Promise<Scenario[]> {
  return withWorkers(async (start) => {
    const runs = [];
    for (const plan of plans)
      runs.push(await prepare(await start("metered", plan.sharing ? {} : { BATCH_WAIT_MS: "0" }), plan));
    const arrivals = await Promise.all(
      runs.map(({ service, url, bodies, seconds }) =>
        countOperations(service, () => arriveAtRandom(url, bodies, seconds)),
      ),
    );
    const scenarios: Scenario[] = [];
    // The Ledger's time is measured, so analyses take turns.
    for (const [at, { service, plan, idle, bodies, rate, cpuMs }] of runs.entries()) {
      const counts = await countOperations(service, () => runCron(service));
      for (const name of Object.keys(counts) as (keyof typeof counts)[]) counts[name] += arrivals[at]![name];
      await expectAnalysed(service, WARM_UP_REQUESTS * (100 + plan.size) + bodies.length * plan.size);
      const period = { requests: bodies.length, counts };
      scenarios.push({ ...plan, period, rate, ...extendToDay(plan.volume / plan.size, idle, period, cpuMs) });
    }
    return scenarios;
  });
}

function printCounts(scenarios: Scenario[]): void {
  paragraph(
    "Operations counted around the real build, for requests that arrive at random and the cron run that analyses them:",
  );
  table(
    [
      "Records",
      "Requests",
      "A second",
      "R2 class A",
      "R2 class B",
      "Gate calls",
      "Ledger calls",
      "Rows read",
      "Rows written",
    ],
    scenarios.map((each) => {
      const { r2ClassA, r2ClassB, gateRequests, ledgerRequests, ledgerAlarms, rowsRead, rowsWritten } =
        each.period.counts;
      const values = [r2ClassA, r2ClassB, gateRequests, ledgerRequests + ledgerAlarms, rowsRead, rowsWritten];
      return [title(each), figure(each.period.requests), figure(each.rate, 2), ...values.map((value) => figure(value))];
    }),
  );
}

function printPrices(scenarios: Scenario[]): void {
  paragraph("A million records at list prices, with no allowance. A batch is 100 records.");
  table(
    ["Records", ...OPERATIONS.map((item) => PRICES[item].label), "Total"],
    scenarios.map((each) => [
      title(each),
      ...[...perMillion(each), sum(perMillion(each))].map((part) => dollars(part, 3)),
    ]),
  );
}

function sharingTargets(scenarios: Scenario[]): Target[] {
  const singly = (volume: number, sharing: boolean): Scenario =>
    scenarios.find((each) => each.size === 1 && each.volume === volume && each.sharing === sharing)!;
  const saving = (volume: number, wanted: number): Target => ({
    measure: `Cost of ${figure(volume)} single records a day, unshared ÷ shared`,
    value: sum(perMillion(singly(volume, false))) / sum(perMillion(singly(volume, true))),
    wanted: ["at least", wanted],
  });
  const load = singly(1e8, true).ledgerLoad;
  return [
    saving(1e6, 2.5),
    saving(1e8, 8),
    { measure: "Share of one Ledger's time at the latter", value: load, wanted: ["under", 0.5] },
  ];
}

/** The most that readers of these routes can cost: each is asked for again as soon as its cached copy expires. */
function printReads(): Promise<void> {
  return withWorkers(async (start) => {
    const service = await start("metered");
    await postAll(`${service.client.url}/v1/records`, workload()(WARM_UP_REQUESTS, 100));
    await runCron(service);
    const routes = ["/v1/stats", "/v1/health", "/v1/metrics", "/v1/feed"];
    const poll = async (): Promise<void> => {
      for (const route of routes) await latency(service.client.url + route);
    };
    await poll();
    await sleep(CACHE_MS + 1000);
    const { r2ClassA, ledgerRequests, rowsRead } = await countOperations(service, poll);
    const polls = (DAYS_A_MONTH * SECONDS_A_DAY * 1000) / CACHE_MS;
    const use = Object.entries({
      r2ClassA,
      objectRequests: ledgerRequests,
      rowsRead,
      workerRequests: routes.length,
    }) as [Item, number][];
    paragraph(`A monitor that reads ${routes.join(", ")} every ${CACHE_MS / 1000} s:`);
    table(
      ["", "Each time", "A month", "At list price"],
      use.map(([item, count]) => [
        PRICES[item].label,
        figure(count),
        figure(count * polls),
        dollars(listPrice(item, count * polls)),
      ]),
    );
  });
}

function printBill(scenarios: Scenario[]): void {
  const row = (name: string, cell: (scenario: Scenario) => string): string[] => [name, ...scenarios.map(cell)];
  const total = ({ usage }: Scenario): number => PLAN_DOLLARS + sum(ITEMS.map((it) => monthlyCharge(it, usage[it])));
  const overFree = ({ usage }: Scenario): string[] =>
    ITEMS.filter((item) => usage[item] > PRICES[item].freeADay).map((item) => PRICES[item].label);

  paragraph("Use in a day:");
  table(row("", title), [
    ...ITEMS.map((item) => row(PRICES[item].label, ({ usage }) => figure(usage[item]))),
    row("Share of one Ledger's time", ({ ledgerLoad }) => `${figure(ledgerLoad * 100, 1)}%`),
    row("Free quotas exceeded", (each) => (overFree(each).length > 2 ? "most" : overFree(each).join(", ") || "none")),
  ]);
  paragraph(`The bill for ${DAYS_A_MONTH} days on Workers Paid, after its allowances:`);
  table(row("", title), [
    row("Plan", () => dollars(PLAN_DOLLARS)),
    ...ITEMS.map((item) => row(PRICES[item].label, ({ usage }) => dollars(monthlyCharge(item, usage[item])))),
    row("**Total**", (each) => `**${dollars(total(each))}**`),
  ]);
  paragraph(
    [
      "Assumptions:\n",
      "- Every record is a failure, half of each form.",
      "- 100,000,000 a day is scaled from the rate shown above. At its own rate more records would share each write.",
      `- A Gate is billed, at 128 MB, for ${GATE_AWAKE_SECONDS} s after a request. There is one for each 1,000 requests a second.`,
      `- The Ledger is billed for its local working time plus ${R2_WAIT.ms} ms for each R2 call, with reads ${R2_WAIT.atOnce} at a time. Over 100% of its time, the bill assumes that analysis is sharded.`,
      "- Worker CPU is the local time a request takes, an upper bound because it includes the stand-in for R2.",
      "- Not counted: public reads (below), stored bytes, the daily snapshot and expiry, and the free plan's limits on one invocation.",
    ].join("\n"),
  );
}

export async function cost(): Promise<Target[]> {
  const scenarios: Scenario[] = [];
  for (const plans of GROUPS) scenarios.push(...(await measure(plans)));
  heading("Cost");
  printCounts(scenarios);
  printPrices(scenarios);
  printBill(scenarios);
  await printReads();
  return sharingTargets(scenarios);
}
