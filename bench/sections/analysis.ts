// How fast a backlog is analysed, against how fast it arrived.
import { KINDS, WITH_PROJECT } from "../harness/kinds.ts";
import { postAll } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { median, ratios, secondsFor, sized } from "../harness/rounds.ts";
import { expectAnalysed, withWorkers } from "../harness/runtime.ts";

const ROUNDS = sized(4, 2);
const OBJECTS = sized(200, 30);

export async function analysis(): Promise<Target[]> {
  const rows: string[][] = [];
  const targets: Target[] = [];
  for (const [name, { path, product, bodies }] of Object.entries(KINDS)) {
    const ingested: number[] = [];
    const analysed: number[] = [];
    await withWorkers(async (start) => {
      const service = await start("service", WITH_PROJECT);
      const next = bodies();
      for (let round = 0; round <= ROUNDS; round++) {
        const ingestSeconds = await postAll(service.client.url + path, next(OBJECTS, 100));
        const analysisSeconds = await secondsFor(() => service.client.analyze());
        if (round === 0) continue;
        ingested.push((OBJECTS * 100) / ingestSeconds);
        analysed.push((OBJECTS * 100) / analysisSeconds);
      }
      await expectAnalysed(service, (ROUNDS + 1) * OBJECTS * 100, product);
    });
    const speedUp = ratios(analysed, ingested);
    rows.push([name, figure(median(ingested)), figure(median(analysed)), spread(speedUp)]);
    targets.push({ measure: `Analysis, ${name}: ÷ ingest`, value: median(speedUp), wanted: ["at least", 1.5] });
  }

  heading("Analysis");
  paragraph(
    `Records a second. After a warm-up, each of ${ROUNDS} rounds posts ${OBJECTS} requests of 100 new records`,
    "and then analyses them, deletion from R2 included. All but the commands and the sessions are failures.",
  );
  table(["Kind", "Ingest", "Analysis", "Analysis ÷ ingest"], rows);
  return targets;
}
