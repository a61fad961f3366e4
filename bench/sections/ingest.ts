// Ingest throughput, against the floor and the peer.
import { CONNECTIONS, throughput } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, ratios, sized } from "../harness/rounds.ts";
import { EXACT_LIMIT, withWorkers } from "../harness/runtime.ts";
import { FORMS, workload } from "../harness/workload.ts";

const ROUNDS = sized(11, 2);
const SECONDS = sized(0.8, 0.3);
const CASES = [
  { size: 100, ofFloor: 0.85 },
  { size: 1, ofFloor: 0.8 },
];

export async function ingest(): Promise<Target[]> {
  const rows: string[][] = [];
  const targets: Target[] = [];
  await withWorkers(async (start) => {
    const workers = {
      service: await start("service"),
      exact: await start("service", EXACT_LIMIT),
      floor: await start("floor"),
      peer: await start("peer"),
    };
    for (const { size, ofFloor } of CASES) {
      for (const form of FORMS) {
        const bodies = workload([form])(200, size);
        const { service, exact, floor, peer } = await alternate(ROUNDS, workers, ({ client }) =>
          throughput(`${client.url}/v1/records`, bodies, SECONDS),
        );
        const [toFloor, toPeer] = [ratios(service, floor), ratios(service, peer)];
        const rates = [service, floor, peer].map((samples) => figure(median(samples)));
        rows.push([`${size} ${form}`, ...rates, spread(toFloor), spread(toPeer), spread(ratios(exact, floor))]);

        const name = `Ingest, ${size} ${form} a request`;
        targets.push({ measure: `${name}: ÷ floor`, value: median(toFloor), wanted: ["at least", ofFloor] });
        if (size > 1) targets.push({ measure: `${name}: ÷ peer`, value: median(toPeer), wanted: ["over", 1] });
      }
    }
  });

  heading("Ingest");
  paragraph(
    `Requests a second over ${CONNECTIONS} connections, in ${ROUNDS} alternating rounds of ${SECONDS} s.`,
    "The floor puts the body in R2 unread. The peer is the same ingest in TypeScript with compiled zod schemas.",
    "Requests come from 1,000 addresses, and no rate limiter refuses. Under its high limit the service gives credit;",
    "the peer, and the service under an exact limit, ask a Durable Object on every request.",
  );
  table(["Records a request", "Service", "Floor", "Peer", "Service ÷ floor", "Service ÷ peer", "Exact ÷ floor"], rows);
  return targets;
}
