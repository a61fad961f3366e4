// How fast a backlog is analysed, against how fast it arrived.
import { postAll } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { median, ratios, secondsFor, sized } from "../harness/rounds.ts";
import { expectAnalysed, withWorkers } from "../harness/runtime.ts";
import { FORMS, workload } from "../harness/workload.ts";

const ROUNDS = sized(9, 2);
const OBJECTS = sized(200, 30);

export async function analysis(): Promise<Target[]> {
  const rows: string[][] = [];
  const targets: Target[] = [];
  for (const form of FORMS) {
    const ingested: number[] = [];
    const analysed: number[] = [];
    await withWorkers(async (start) => {
      const service = await start("service");
      const next = workload([form]);
      for (let round = 0; round <= ROUNDS; round++) {
        const ingestSeconds = await postAll(`${service.client.url}/v1/records`, next(OBJECTS, 100));
        const analysisSeconds = await secondsFor(() => service.client.analyze());
        if (round === 0) continue;
        ingested.push((OBJECTS * 100) / ingestSeconds);
        analysed.push((OBJECTS * 100) / analysisSeconds);
      }
      await expectAnalysed(service, (ROUNDS + 1) * OBJECTS * 100);
    });
    const speedUp = ratios(analysed, ingested);
    rows.push([form, figure(median(ingested)), figure(median(analysed)), spread(speedUp)]);
    targets.push({ measure: `Analysis, ${form}: ÷ ingest`, value: median(speedUp), wanted: ["at least", 1.5] });
  }

  heading("Analysis");
  paragraph(
    `Records a second. After a warm-up, each of ${ROUNDS} rounds posts ${OBJECTS} requests of 100 new failures`,
    "and then analyses them, deletion from R2 included.",
  );
  table(["Form", "Ingest", "Analysis", "Analysis ÷ ingest"], rows);
  return targets;
}
