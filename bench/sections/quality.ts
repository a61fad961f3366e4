// Clustering quality through the real Worker, on fleets whose causes are known.
import { inParallel } from "../../simulator/client.ts";
import { crowdedFleet, startsLate } from "../../simulator/crowded.ts";
import { batches, fleet, type FleetRecord } from "../../simulator/fleet.ts";
import { bCubed, leadingCauses, type Score, type ScoredCluster } from "../../simulator/score.ts";
import { BASELINES } from "../harness/baselines.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { median, sized } from "../harness/rounds.ts";
import { expectAnalysed, withWorkers } from "../harness/runtime.ts";

/** The constants of the algorithm were chosen on seeds 1 to 16. */
const SEEDS = sized([101, 102, 103], [101]);
/** A request is one source, so a fleet has to come in many for anything to be published. */
const REQUEST_RECORDS = 5;
const BUSY = { records: sized(10_000, 1000), perAnalysis: 500 };
/** A quiet service has to decide on less. */
const QUIET = { records: sized(1500, 60), perAnalysis: 3 };

interface Scenario {
  name: string;
  perAnalysis: number;
  make(seed: number): Iterable<FleetRecord>;
  hasLateCauses?: boolean;
  wanted: { f1?: number; clusters?: number; lateCauses?: number };
}

function crowded(pace: typeof BUSY, wanted: Scenario["wanted"]): Scenario[] {
  return (["whole", "first word", "with unique", "only unique"] as const).map((labels) => ({
    name: `Crowded ${figure(pace.records)}/${pace.perAnalysis}, labels ${labels}`,
    perAnalysis: pace.perAnalysis,
    make: (seed) => crowdedFleet({ seed, records: pace.records, labels }),
    hasLateCauses: true,
    // With no label of their own, causes that share a lane cannot be told apart. Their clusters must still not shatter.
    wanted: labels === "only unique" ? { clusters: wanted.clusters } : wanted,
  }));
}

function distinctLanes(form: "flat" | "nested", f1: number): Scenario {
  return {
    name: `${form === "flat" ? "Flat" : "Nested"} ${figure(BUSY.records)}/${BUSY.perAnalysis}`,
    perAnalysis: BUSY.perAnalysis,
    make: (seed) => fleet({ seed, records: BUSY.records, form }),
    wanted: { f1 },
  };
}

const SCENARIOS = [
  ...crowded(BUSY, { f1: 0.95, clusters: 55, lateCauses: 7 }),
  distinctLanes("flat", 0.97),
  distinctLanes("nested", 0.95),
  ...crowded(QUIET, { f1: 0.9 }),
];

function score(clusters: ScoredCluster[], records: FleetRecord[]): Score {
  const sizes = new Map<string, number>();
  for (const { forge_version: cause } of records) sizes.set(cause, (sizes.get(cause) ?? 0) + 1);
  return bCubed(clusters, records.length, sizes);
}

interface Outcome {
  feed: Score;
  /** Without the publication rule, which shows what the clustering itself loses. */
  admin: Score;
  lateCauses: number;
}

function run(records: FleetRecord[], perAnalysis: number): Promise<Outcome> {
  return withWorkers(async (start) => {
    const service = await start("service");
    const { client } = service;
    let sender = 0;
    for (const period of batches(records, perAnalysis)) {
      const requests = [...batches(period, REQUEST_RECORDS)];
      await inParallel(requests, requests.length, (request) => client.post("/v1/records", request, sender++));
      await client.analyze();
    }
    await expectAnalysed(service, records.length);
    const feed = await client.feed();
    const late = [...leadingCauses(feed)].filter((version) => startsLate(Number(version.split(".")[1])));
    return { feed: score(feed, records), admin: score(await client.allClusters(), records), lateCauses: late.length };
  });
}

const brief = (scores: Score[]): string =>
  `${figure(median(scores.map(({ f1 }) => f1)), 3)} in ${figure(median(scores.map(({ clusters }) => clusters)))}`;

export async function quality(): Promise<Target[]> {
  const targets: Target[] = [];
  const rows: string[][] = [];
  for (const { name, make, perAnalysis, hasLateCauses, wanted } of SCENARIOS) {
    const samples = SEEDS.map((seed) => [...make(seed)]);
    const outcomes: Outcome[] = [];
    for (const records of samples) outcomes.push(await run(records, perAnalysis));
    const f1 = outcomes.map(({ feed }) => feed.f1);
    const clusters = outcomes.map(({ feed }) => feed.clusters);
    const late = outcomes.map(({ lateCauses }) => lateCauses);
    const baselines = Object.values(BASELINES).map((group) => samples.map((all) => score(group(all), all)));
    const others = [outcomes.map(({ admin }) => admin), ...baselines].map(brief);
    rows.push([name, spread(f1, 3), spread(clusters, 0), hasLateCauses ? spread(late, 0) : "", ...others]);

    const aim = (measure: string, values: number[], wanted: Target["wanted"], decimals = 0): void =>
      void targets.push({ measure: `${name}: ${measure}`, value: median(values), wanted, decimals });
    if (wanted.f1) aim("F1", f1, ["at least", wanted.f1], 3);
    if (wanted.clusters) aim("clusters", clusters, ["at most", wanted.clusters]);
    if (wanted.lateCauses) aim("late causes that lead a cluster", late, ["at least", wanted.lateCauses]);
  }

  heading("Clustering quality");
  paragraph(
    `B-cubed F1 from the public feed, on synthetic, model-labelled fleets of 40 causes (seeds ${SEEDS.join(", ")}).`,
    `A name gives the records, and how many each analysis sees. Each request has at most ${REQUEST_RECORDS} and a`,
    "network of its own. A withheld record scores zero; the admin view and the exact groupings withhold nothing.",
  );
  table(["Fleet", "F1", "Clusters", "Late causes of 8", "Admin view", ...Object.keys(BASELINES)], rows);
  return targets;
}
