// Ingest throughput, against the floor and the peer.
import { CONNECTIONS, throughput } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, ratios, sized } from "../harness/rounds.ts";
import { withWorkers } from "../harness/runtime.ts";
import { FORMS, workload } from "../harness/workload.ts";

const ROUNDS = sized(11, 2);
const SECONDS = sized(0.8, 0.3);
const SIZES = [100, 1];

export async function ingest(): Promise<Target[]> {
  const rows: string[][] = [];
  const targets: Target[] = [];
  await withWorkers(async (start) => {
    const workers = {
      service: await start("service"),
      floor: await start("floor"),
      peer: await start("peer"),
    };
    for (const size of SIZES) {
      for (const form of FORMS) {
        const bodies = workload([form])(200, size);
        // A lone sender never waits to share a write, so one connection shows the work done for a single record.
        const connections = size > 1 ? CONNECTIONS : 1;
        const { service, floor, peer } = await alternate(ROUNDS, workers, ({ client }) =>
          throughput(`${client.url}/v1/records`, bodies, SECONDS, connections),
        );
        const [toFloor, toPeer] = [ratios(service, floor), ratios(service, peer)];
        const rates = [service, floor, peer].map((samples) => figure(median(samples)));
        rows.push([`${size} ${form}`, ...rates, spread(toFloor), spread(toPeer)]);

        if (size === 1) continue;
        const name = `Ingest, ${size} ${form} a request`;
        targets.push({ measure: `${name}: ÷ floor`, value: median(toFloor), wanted: ["at least", 0.75] });
        targets.push({ measure: `${name}: ÷ peer`, value: median(toPeer), wanted: ["over", 1] });
      }
    }
  });

  heading("Ingest");
  paragraph(
    `Requests a second under the default settings, in ${ROUNDS} alternating rounds of ${SECONDS} s.`,
    `Batches use ${CONNECTIONS} connections, and single records one.`,
    "The floor puts the body in R2 unread. The peer is the same ingest in TypeScript with compiled zod schemas.",
    "Requests come from 65,536 networks, so no rate limiter refuses. The service and the peer ask theirs every time.",
  );
  table(["Records a request", "Service", "Floor", "Peer", "Service ÷ floor", "Service ÷ peer"], rows);
  return targets;
}
