// What the dearest bodies known cost, against ordinary ones of the same size.
import { hostileBodies, type Hostile } from "../harness/hostile-bodies.ts";
import { KINDS, WITH_PROJECT } from "../harness/kinds.ts";
import { exchange } from "../harness/load.ts";
import { figure, heading, paragraph, spread, table, type Target } from "../harness/report.ts";
import { alternate, median, ratios, secondsFor, sized } from "../harness/rounds.ts";
import { wasmMebibytes, withWorkers } from "../harness/runtime.ts";

const ROUNDS = sized(5, 1);
const MAX_RECORDS = 1000;

/** An ordinary body of about so many bytes, and how many times it must be sent to make up the rest. */
export function ordinaryLike({ kind, bytes }: Hostile): { body: Buffer; scale: number } {
  const next = KINDS[kind].bodies();
  const records = Math.max(1, Math.round(bytes / (next(1, 20)[0]!.length / 20)));
  return { body: next(1, Math.min(records, MAX_RECORDS))[0]!, scale: Math.max(1, records / MAX_RECORDS) };
}

export async function hostile(): Promise<Target[]> {
  const rows: string[][] = [];
  let worst = 0;
  const memory = await withWorkers(async (start) => {
    const service = await start("metered", WITH_PROJECT);
    for (const each of await hostileBodies()) {
      const url = service.client.url + KINDS[each.kind].path;
      let status = 0;
      const { body, scale } = ordinaryLike(each);
      const senders = {
        sent: () => secondsFor(async () => ({ status } = await exchange(url, each.body, { encoding: each.encoding }))),
        ordinary: async () => scale * (await secondsFor(() => exchange(url, body))),
      };
      const { sent, ordinary } = await alternate(ROUNDS, senders, (send) => send());
      if (status >= 500) throw new Error(`${each.name} got ${status}.`);
      worst = Math.max(worst, median(ratios(sent, ordinary)));
      const milliseconds = [sent, ordinary].map((seconds) => figure(median(seconds) * 1000, 1));
      rows.push([each.name, figure(each.bytes), String(status), ...milliseconds, spread(ratios(sent, ordinary), 1)]);
    }
    return wasmMebibytes(service);
  });

  heading("Hostile bodies");
  paragraph(
    `Milliseconds for one request on an idle service, in ${ROUNDS} rounds that alternate with an ordinary body of the`,
    "same inflated size on the same route: nested records, or small crash events. Beyond 1,000 records its time is scaled.",
  );
  table(["Body", "Bytes, inflated", "Status", "Time", "An ordinary one", "Ratio"], rows);
  return [
    { measure: "The dearest body ÷ an ordinary one of its size", value: worst, wanted: ["at most", 5], decimals: 1 },
    { measure: "Hostile bodies: Wasm memory, MiB", value: memory, wanted: ["under", 64], decimals: 1 },
  ];
}
