// Ingest throughput, against the floor and the peer.
import { KINDS, LARGE_CRASHES, WITH_PROJECT, type Kind } from "../harness/kinds.ts";
import { CONNECTIONS, throughput } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, ratios, sized } from "../harness/rounds.ts";
import { withWorkers } from "../harness/runtime.ts";

/** Two processes of the same Worker can differ by a tenth for as long as they run, so each is started afresh. */
const STARTS = sized(3, 1);
const ROUNDS = sized(6, 2);
const SECONDS = sized(0.4, 0.2);
/** V8 optimises a function only once it has run for a while, in Wasm as in JavaScript. */
const WARM_UP_SECONDS = sized(1.5, 0.2);

type Rival = "floor" | "peer";
/** Each with the least share of its rivals' rates that is wanted. The peer reads no Sentry events. */
const CASES: { name: string; kind: Kind; size: number; rivals: Rival[]; wanted: Partial<Record<Rival, number>> }[] = [
  { name: "100 flat", kind: KINDS.flat, size: 100, rivals: ["floor", "peer"], wanted: { floor: 0.75, peer: 1.1 } },
  { name: "100 nested", kind: KINDS.nested, size: 100, rivals: ["floor", "peer"], wanted: { floor: 0.75, peer: 1.1 } },
  { name: "1 flat", kind: KINDS.flat, size: 1, rivals: ["floor", "peer"], wanted: { peer: 0.9 } },
  { name: "1 nested", kind: KINDS.nested, size: 1, rivals: ["floor", "peer"], wanted: { peer: 0.9 } },
  { name: "1 Sentry event of 20 KB", kind: LARGE_CRASHES, size: 1, rivals: ["floor"], wanted: { floor: 0.7 } },
];

const CONTENDERS = ["service", "floor", "peer"] as const;
type Rates = Partial<Record<(typeof CONTENDERS)[number], number[]>>;

/** The rates of each case, from Workers that have just been started. */
function measureCases(): Promise<Rates[]> {
  return withWorkers(async (start) => {
    const workers = {
      service: await start("service", WITH_PROJECT),
      floor: await start("floor"),
      peer: await start("peer"),
    };
    for (const { client } of Object.values(workers)) {
      await throughput(client.url + KINDS.flat.path, KINDS.flat.bodies()(50, 100), WARM_UP_SECONDS, CONNECTIONS);
    }
    const all: Rates[] = [];
    for (const { kind, size, rivals } of CASES) {
      const bodies = kind.bodies()(200, size);
      // A lone sender never waits to share a write, so one connection shows the work done for a single record.
      const connections = size > 1 ? CONNECTIONS : 1;
      const contenders = Object.fromEntries((["service", ...rivals] as const).map((it) => [it, workers[it]]));
      all.push(
        await alternate(ROUNDS, contenders, ({ client }) =>
          throughput(client.url + kind.path, bodies, SECONDS, connections),
        ),
      );
    }
    return all;
  });
}

export async function ingest(): Promise<Target[]> {
  const starts: Rates[][] = [];
  while (starts.length < STARTS) starts.push(await measureCases());

  const rows: string[][] = [];
  const targets: Target[] = [];
  for (const [index, { name, rivals, wanted }] of CASES.entries()) {
    const rates = (worker: keyof Rates): number[] => starts.flatMap((cases) => cases[index]![worker] ?? []);
    const against = (rival: Rival): number[] => ratios(rates("service"), rates(rival));
    rows.push([
      name,
      ...CONTENDERS.map((worker) => (rates(worker).length > 0 ? figure(median(rates(worker))) : "")),
      ...rivals.map((rival) => spread(against(rival))),
    ]);
    for (const [rival, least] of Object.entries(wanted) as [Rival, number][]) {
      const measure = `Ingest, ${name} a request: ÷ ${rival}`;
      targets.push({ measure, value: median(against(rival)), wanted: ["at least", least] });
    }
  }

  heading("Ingest");
  paragraph(
    `Requests a second under the default settings, in ${ROUNDS} alternating rounds of ${SECONDS} s after each of ${STARTS} starts.`,
    `Batches use ${CONNECTIONS} connections, and single records one.`,
    "The floor puts the body in R2 unread. The peer is the same ingest in TypeScript with compiled zod schemas,",
    "except that it stores ids unhashed and never shares a write.",
    "Requests come from 65,536 networks, so no rate limiter refuses. The service and the peer ask theirs every time.",
  );
  table(["A request", "Service", "Floor", "Peer", "Service ÷ floor", "Service ÷ peer"], rows);
  return targets;
}
