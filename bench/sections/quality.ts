// Clustering quality through the real Worker, on a fleet whose causes are known.
import { batches, fleet, type FleetRecord, type Form } from "../../simulator/fleet.ts";
import { bCubed, type Score } from "../../simulator/score.ts";
import { BASELINES } from "../harness/baselines.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { median, sized } from "../harness/rounds.ts";
import { expectAnalysed, withWorkers } from "../harness/runtime.ts";
import { FORMS } from "../harness/workload.ts";

const RECORDS = sized(10_000, 2000);
const BATCH = 500;
/** A quiet service analyses a few records at a time, and has to decide on less. */
const TRICKLE = { records: sized(2000, 100), batch: 4 };
/** The constants of the algorithm were chosen on seeds 1 to 6. */
const SEEDS = sized([11, 12, 13], [11]);
const DISTANCES = sized([3, 12, 20, 32, 64], [3]);

const STANDARD = { causes: 40, noise: 1, names: "forge" } as const;
const SCENARIOS = [
  { name: "40 causes", options: STANDARD, f1: 0.93, clusters: 60 },
  { name: "40 causes, random names", options: { ...STANDARD, names: "random" }, f1: 0.93, clusters: 60 },
  { name: "60 causes, noise 1.5", options: { ...STANDARD, causes: 60, noise: 1.5 }, f1: 0.85, clusters: undefined },
] as const;

function fleets(form: Form, options: (typeof SCENARIOS)[number]["options"]): FleetRecord[][] {
  return SEEDS.map((seed) => [...fleet({ seed, records: RECORDS, form, ...options })]);
}

async function scoreService(
  samples: FleetRecord[][],
  vars: Record<string, string> = {},
  size = BATCH,
): Promise<Score[]> {
  const scores: Score[] = [];
  for (const records of samples) {
    await withWorkers(async (start) => {
      const service = await start("service", { MIN_SOURCES: "1", RATE_LIMIT: "0", ...vars });
      for (const batch of batches(records, size)) {
        await service.client.post("/v1/records", batch);
        await service.client.analyze();
      }
      await expectAnalysed(service, records.length);
      scores.push(bCubed(await service.client.feed(), records.length));
    });
  }
  return scores;
}

const each = (scores: Score[], part: keyof Score): number[] => scores.map((score) => score[part]);
const brief = (scores: Score[]): string =>
  `${figure(median(each(scores, "f1")), 3)} in ${figure(median(each(scores, "clusters")))}`;

export async function quality(): Promise<Target[]> {
  const targets: Target[] = [];
  const detail: string[][] = [];
  const comparison: string[][] = [];
  for (const form of FORMS) {
    for (const scenario of SCENARIOS) {
      const name = `${form}, ${scenario.name}`;
      const samples = fleets(form, scenario.options);
      const scores = await scoreService(samples);
      const [f1, clusters] = [each(scores, "f1"), each(scores, "clusters")];
      const parts = [each(scores, "precision"), each(scores, "recall")].map((part) => figure(median(part), 3));
      detail.push([name, spread(f1, 3), ...parts, spread(clusters, 0)]);
      const baselines = Object.values(BASELINES).map((group) => samples.map((all) => bCubed(group(all), RECORDS)));
      comparison.push([name, ...[scores, ...baselines].map(brief)]);

      targets.push({ measure: `F1, ${name}`, value: median(f1), wanted: ["at least", scenario.f1], decimals: 3 });
      if (scenario.clusters) {
        const value = median(clusters);
        targets.push({ measure: `Clusters, ${name}`, value, wanted: ["at most", scenario.clusters], decimals: 0 });
      }
    }
  }

  const sweep: string[][] = [];
  for (const distance of DISTANCES.map(String)) {
    const row = [distance];
    for (const form of FORMS)
      row.push(brief(await scoreService(fleets(form, STANDARD), { CLUSTER_DISTANCE: distance })));
    sweep.push(row);
  }

  const trickle: string[] = [];
  for (const form of FORMS) {
    const samples = fleets(form, STANDARD).map((records) => records.slice(0, TRICKLE.records));
    trickle.push(`${form} ${brief(await scoreService(samples, {}, TRICKLE.batch))}`);
  }

  heading("Clustering quality");
  paragraph(
    `B-cubed scores on synthetic, model-labelled data: ${figure(RECORDS)} simulated failures a run (seeds:`,
    `${SEEDS.join(", ")}), posted ${BATCH} at a time with an analysis after each, and scored from the public feed.`,
  );
  table(["Fleet", "F1", "Precision", "Recall", "Clusters"], detail);
  paragraph("Beside other methods on the same records, as F1 in so many clusters:");
  table(["Fleet", "Service", ...Object.keys(BASELINES)], comparison);
  paragraph(`The first ${figure(TRICKLE.records)} records, ${TRICKLE.batch} at a time: ${trickle.join("; ")}.`);
  paragraph(`With other radii, on ${STANDARD.causes} causes (64 lets every cluster be a candidate):`);
  table(["`CLUSTER_DISTANCE`", ...FORMS], sweep);
  return targets;
}
