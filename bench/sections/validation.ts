// Validation alone (`dry_run`), against the peer.
import { throughput } from "../harness/load.ts";
import { expectSameVerdicts } from "../harness/parity.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, ratios, sized } from "../harness/rounds.ts";
import { withWorkers } from "../harness/runtime.ts";
import { FORMS, workload } from "../harness/workload.ts";

const ROUNDS = sized(9, 2);
const SECONDS = sized(0.7, 0.2);

export async function validation(): Promise<Target[]> {
  const rows: string[][] = [];
  const targets: Target[] = [];
  const probes = await withWorkers(async (start) => {
    const unlimited = { RATE_LIMIT: "0" };
    const workers = {
      service: await start("service", unlimited),
      peer: await start("peer", unlimited),
      interpreted: await start("peer", { ...unlimited, ZOD: "interpreted" }),
    };
    const compared = await expectSameVerdicts(workers.service.client.url, workers.peer.client.url);
    for (const size of [100, 1000]) {
      for (const form of FORMS) {
        const bodies = workload([form])(10_000 / size, size);
        const { service, peer, interpreted } = await alternate(ROUNDS, workers, ({ client }) =>
          throughput(`${client.url}/v1/records?dry_run=1`, bodies, SECONDS),
        );
        const toPeer = ratios(service, peer);
        const rates = [service, peer, interpreted].map((samples) => figure(median(samples) * size));
        rows.push([`${figure(size)} ${form}`, ...rates, spread(toPeer), spread(ratios(service, interpreted))]);
        const measure = `Validation, ${figure(size)} ${form} a request: ÷ peer`;
        targets.push({ measure, value: median(toPeer), wanted: ["at least", 2] });
      }
    }
    return compared;
  });

  heading("Validation");
  paragraph(
    `Records a second with \`?dry_run=1\` and no rate limit, in ${ROUNDS} alternating rounds of ${SECONDS} s.`,
    "The peer compiles its schemas at start-up (`z.compile`); plain zod is the same Worker without that step.",
    `The service and the peer first gave the same verdict on each of ${probes} valid and invalid records.`,
  );
  table(["Records a request", "Service", "Peer", "Plain zod", "Service ÷ peer", "Service ÷ plain zod"], rows);
  return targets;
}
