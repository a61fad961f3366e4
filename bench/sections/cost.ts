// What the service costs, from the operations that it is seen to make.
import { setTimeout as sleep } from "node:timers/promises";
import { latency, postAll } from "../harness/load.ts";
import { measurePlans, type Plan, type Scenario } from "../harness/periods.ts";
import { DAYS_A_MONTH, ITEMS, listPrice, monthlyCharge, PLAN_DOLLARS, PRICES, type Item } from "../harness/prices.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { sized } from "../harness/rounds.ts";
import { CACHE_MS, withWorkers } from "../harness/runtime.ts";
import { countOperations, GATE_AWAKE_SECONDS, R2_WAIT, runCron, SECONDS_A_DAY } from "../harness/usage.ts";
import { workload } from "../harness/workload.ts";

const OPERATIONS: Item[] = ["r2ClassA", "r2ClassB", "objectRequests", "rowsRead", "rowsWritten"];
const HISTORY_REQUESTS = sized(200, 30);
const OVER_PROJECTS = 20;

const PLANS: Plan[] = [
  { volume: 1e4, size: 100 },
  { volume: 1e6, size: 100 },
  { volume: 1e8, size: 100 },
  { volume: 1e4, size: 1 },
  { volume: 1e6, size: 1, rate: "own" },
  { volume: 1e6, size: 1, rate: "own", projects: OVER_PROJECTS },
  { volume: 1e6, size: 1, rate: "own", isSessions: true },
  { volume: 1e6, size: 1, isUnshared: true },
  { volume: 1e8, size: 1, rate: 300 },
  { volume: 1e8, size: 1, isUnshared: true },
];

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const dollars = (value: number, decimals = 2): string => `$${figure(value, decimals)}`;
const perMillion = ({ usage, volume }: Scenario): number[] =>
  OPERATIONS.map((item) => listPrice(item, (usage[item] * 1e6) / volume));

function title({ volume, size, isUnshared, isSessions, projects }: Plan): string {
  const manner = [size > 1 ? "batched" : "singly", isUnshared && "unshared", projects && `over ${projects} projects`];
  return [`${figure(volume)}${isSessions ? " sessions" : ""} a day`, ...manner].filter(Boolean).join(", ");
}

function printCounts(scenarios: Scenario[]): void {
  paragraph(
    "Operations counted around the real build, for the requests of one cron period and the run that analyses them.",
    `Where writes are shared, the first requests arrive at random in real time, with ${R2_WAIT.ms} ms for a put,`,
    "and the rest fill objects as those did.",
  );
  table(
    [
      "Records",
      "Requests",
      "Objects",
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
      return [title(each), figure(each.period.requests), figure(each.objects), ...values.map((value) => figure(value))];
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

function targets(scenarios: Scenario[]): Target[] {
  const find = (plan: Plan): Scenario => scenarios.find((each) => title(each) === title(plan))!;
  const saving = (volume: number, wanted: number): Target => ({
    measure: `Cost of ${figure(volume)} single records a day, unshared ÷ shared`,
    value: sum(perMillion(find({ volume, size: 1, isUnshared: true }))) / sum(perMillion(find({ volume, size: 1 }))),
    wanted: ["at least", wanted],
  });
  const [batched, singly] = [find({ volume: 1e6, size: 100 }), find({ volume: 1e6, size: 1 })];
  return [
    {
      measure: "Dollars for 1,000,000 batched records a day",
      value: sum(perMillion(batched)),
      wanted: ["at most", 0.1],
      decimals: 3,
    },
    {
      measure: "Their rows written",
      value: batched.usage.rowsWritten,
      wanted: ["at most", PRICES.rowsWritten.freeADay],
      decimals: 0,
    },
    {
      measure: `R2 objects for the same traffic over ${OVER_PROJECTS} projects ÷ one`,
      value: find({ ...singly, projects: OVER_PROJECTS }).objects / singly.objects,
      wanted: ["at most", 1.2],
    },
    saving(1e6, 2.5),
    saving(1e8, 8),
    {
      measure: "Share of one Ledger's time at the latter",
      value: find({ volume: 1e8, size: 1 }).ledgerLoad,
      wanted: ["under", 0.5],
    },
  ];
}

/** The most that readers of these routes can cost: each is asked for again as soon as its cached copy expires. */
function printReads(): Promise<void> {
  return withWorkers(async (start) => {
    const service = await start("metered");
    await postAll(`${service.client.url}/v1/records`, workload()(HISTORY_REQUESTS, 100));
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
      "- Every record is a failure, half of each form. A session is one request.",
      "- 100,000,000 a day is scaled from the requests shown above, and shared writes from 300 a second. At its own rate more records would share each write and each row.",
      `- A Gate is billed, at 128 MB, for ${GATE_AWAKE_SECONDS} s after a request. There is one for each 1,000 requests a second.`,
      `- The Ledger is billed for its local working time plus ${R2_WAIT.ms} ms for each R2 call, with reads ${R2_WAIT.atOnce} at a time. Over 100% of its time, the bill assumes that analysis is sharded.`,
      "- Worker CPU is the local time a request takes, an upper bound because it includes the stand-in for R2.",
      "- Not counted: public reads (below), stored bytes, the daily snapshot and expiry, and the free plan's limits on one invocation.",
    ].join("\n"),
  );
}

export async function cost(): Promise<Target[]> {
  const scenarios = await measurePlans(PLANS);
  heading("Cost");
  printCounts(scenarios);
  printPrices(scenarios);
  printBill(scenarios);
  await printReads();
  return targets(scenarios);
}
