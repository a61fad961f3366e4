// What the service costs, from the operations that it is seen to make.
import { DAYS_A_MONTH, ITEMS, listPrice, monthlyCharge, PLAN_DOLLARS, PRICES, type Item } from "../harness/prices.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { sized } from "../harness/rounds.ts";
import { EXACT_LIMIT, expectAnalysed, withWorkers } from "../harness/runtime.ts";
import {
  CRON_RUNS_A_DAY,
  extendToDay,
  GATE_AWAKE_SECONDS,
  measurePeriod,
  R2_WAIT,
  type Day,
  type Period,
} from "../harness/usage.ts";
import { workload } from "../harness/workload.ts";

const VOLUMES = [1e4, 1e6, 1e8];
const WARM_UP_REQUESTS = sized(200, 30);
/** A period with more requests than this is sampled and scaled. */
const MAX_REQUESTS = sized(1000, 60);
const OPERATIONS: Item[] = ["r2ClassA", "r2ClassB", "objectRequests", "rowsRead", "rowsWritten"];

interface Scenario extends Day {
  volume: number;
  size: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const dollars = (value: number, decimals = 2): string => `$${figure(value, decimals)}`;
const title = ({ volume, size }: Scenario): string => `${figure(volume)} a day, ${size > 1 ? "batched" : "unbatched"}`;

function measure(): Promise<{ periods: Map<string, Period>; scenarios: Scenario[]; gates: number }> {
  return withWorkers(async (start) => {
    const service = await start("metered", EXACT_LIMIT);
    const next = workload();
    // Creating the schema and the first clusters happens once, so it is left out.
    await measurePeriod(service, next(WARM_UP_REQUESTS, 100));
    let posted = WARM_UP_REQUESTS * 100;
    const { gates } = await service.meter();
    // So is the daily upkeep, which falls to the first run with no backlog.
    await measurePeriod(service, []);
    const idle = await measurePeriod(service, []);

    const periods = new Map([["None", idle]]);
    const scenarios: Scenario[] = [];
    for (const size of [100, 1]) {
      for (const volume of VOLUMES) {
        const requests = Math.min(MAX_REQUESTS, Math.ceil(volume / size / CRON_RUNS_A_DAY));
        const name = `${figure(requests)} × ${size}`;
        if (!periods.has(name)) {
          periods.set(name, await measurePeriod(service, next(requests, size)));
          posted += requests * size;
        }
        scenarios.push({ volume, size, ...extendToDay(volume / size, idle, periods.get(name)!, gates) });
      }
    }
    await expectAnalysed(service, posted);
    return { periods, scenarios, gates };
  });
}

function printCounts(periods: Map<string, Period>): void {
  paragraph("Operations counted around the real build for some requests and the cron run that analyses them:");
  table(
    [
      "Requests × records",
      "R2 class A",
      "R2 class B",
      "Gate calls",
      "Ledger calls",
      "Alarms",
      "Rows read",
      "Rows written",
    ],
    [...periods].map(([name, { counts }]) => {
      const { r2ClassA, r2ClassB, gateRequests, ledgerRequests, rowsRead, rowsWritten } = counts;
      const alarms = counts.ledgerAlarms + counts.gateAlarms;
      const values = [r2ClassA, r2ClassB, gateRequests, ledgerRequests, alarms, rowsRead, rowsWritten];
      return [name, ...values.map((value) => figure(value))];
    }),
  );
}

function pricePerMillion(scenarios: Scenario[]): Target[] {
  const parts = ({ usage, volume }: Scenario): number[] =>
    OPERATIONS.map((item) => listPrice(item, (usage[item] * 1e6) / volume));
  paragraph(
    "A million records at list prices, with no allowance.",
    `They arrive evenly over ${CRON_RUNS_A_DAY} cron runs a day, and a batch is 100 records.`,
  );
  table(
    ["Records", ...OPERATIONS.map((item) => PRICES[item].label), "Total"],
    scenarios.map((each) => [title(each), ...[...parts(each), sum(parts(each))].map((part) => dollars(part, 3))]),
  );
  // Below a million a day the price is mostly that of idle cron runs.
  return scenarios
    .filter(({ size, volume }) => size > 1 && volume >= 1e6)
    .map((each) => ({
      measure: `Dollars a million records, ${title(each)}`,
      value: sum(parts(each)),
      wanted: ["at most", 0.1],
      decimals: 3,
    }));
}

function printBill(scenarios: Scenario[], gates: number): void {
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
      `- Every record is a failure, half of each form. A cron period of over ${figure(MAX_REQUESTS)} requests is scaled from one of that many.`,
      `- A Gate (${gates} seen) is billed, at 128 MB, for ${GATE_AWAKE_SECONDS} s after a request. Requests arrive at random.`,
      `- The Ledger is billed for its local working time plus ${R2_WAIT.ms} ms for each R2 call, with reads ${R2_WAIT.atOnce} at a time. Over 100% of its time, the bill assumes that analysis is sharded.`,
      "- Worker CPU is the local time a request takes, an upper bound because it includes the stand-in for R2.",
      "- Not counted: public reads, stored bytes, the daily snapshot and expiry, and the free plan's limits on one invocation.",
    ].join("\n"),
  );
}

export async function cost(): Promise<Target[]> {
  const { periods, scenarios, gates } = await measure();
  heading("Cost");
  printCounts(periods);
  const targets = pricePerMillion(scenarios);
  printBill(scenarios, gates);
  return targets;
}
