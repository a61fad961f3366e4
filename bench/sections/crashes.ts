// Grouping of real crashes, from the file that CRASHES names. docs/performance.md gives its format and its source.
import { readFileSync } from "node:fs";
import { z } from "zod";
import { crashEvent, envelope } from "../../simulator/crashes.ts";
import { batches } from "../../simulator/fleet.ts";
import { Random } from "../../simulator/random.ts";
import { latency, post } from "../harness/load.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { median } from "../harness/rounds.ts";
import { expectAnalysed, UNCACHED, wasmMebibytes, withWorkers } from "../harness/runtime.ts";

const PROJECT = { name: "apache", id: 1, modules: ["org.apache", "backtype", "storm"] };
/** Each crash is sent by this many sources, so that the public feed shows it although some count as one. */
const SOURCES = 10;
const Row = z.object({ exception: z.string(), frames: z.array(z.string()), label: z.union([z.string(), z.number()]) });

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** B-cubed precision over every crash, and recall over those with a duplicate. One that is in no cluster scores zero. */
function score(labels: unknown[], clusters: number[][]): { precision: number; recall: number } {
  const clusterOf = new Map(clusters.flatMap((members) => members.map((crash) => [crash, members] as const)));
  const crashes = labels.map((label, crash) => {
    const members = clusterOf.get(crash) ?? [];
    return {
      alike: members.filter((other) => labels[other] === label).length,
      size: members.length || 1,
      duplicates: labels.filter((other) => other === label).length,
    };
  });
  return {
    precision: mean(crashes.map(({ alike, size }) => alike / size)),
    recall: mean(crashes.filter(({ duplicates }) => duplicates > 1).map(({ alike, duplicates }) => alike / duplicates)),
  };
}

export async function crashes(): Promise<Target[]> {
  heading("Real crashes");
  const file = process.env.CRASHES;
  if (!file) {
    paragraph("Skipped: CRASHES names no file.");
    return [];
  }
  const rows = readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => Row.parse(JSON.parse(line)));
  return withWorkers(async (start) => {
    const service = await start("metered", { ...UNCACHED, PROJECTS: JSON.stringify([PROJECT]) });
    const { client } = service;
    const random = new Random(1);
    for (const batch of batches(rows.entries(), 50)) {
      for (let install = 0; install < SOURCES; install++) {
        // The release is never a feature, so it can say which crash this is.
        const events = batch.map(([at, { exception, frames }]) =>
          crashEvent(random, { type: exception, frames }, { time: Date.now(), release: `1.${at}.0`, install }),
        );
        await post(`${client.url}/api/${PROJECT.id}/envelope/`, Buffer.from(envelope(events)));
      }
      await client.analyze();
    }
    await expectAnalysed(service, rows.length * SOURCES, PROJECT.name);

    const feed = await client.feed(PROJECT.name);
    const named = (counts: object): number[] =>
      Object.keys(counts).flatMap((version) => (version === "other" ? [] : [Number(version.split(".")[1])]));
    const clusters = feed.map(({ forge_version_counts }) => named(forge_version_counts));
    const { precision, recall } = score(
      rows.map(({ label }) => label),
      clusters,
    );
    const inFeed = feed.reduce((sum, { record_count }) => sum + record_count, 0) / SOURCES;
    const reads: number[] = [];
    while (reads.length < 21) reads.push(await latency(`${client.url}/v1/feed?product=${PROJECT.name}`));
    const memory = await wasmMebibytes(service);

    paragraph(`${figure(rows.length)} crashes, each sent by ${SOURCES} sources, and scored from the public feed.`);
    table(
      ["Clusters", "Crashes in them", "Identified", "Precision", "Recall", "First feed page (ms)", "Wasm memory (MiB)"],
      [
        [
          figure(feed.length),
          figure(inFeed),
          figure(clusters.flat().length),
          figure(precision, 3),
          figure(recall, 3),
          figure(median(reads), 1),
          figure(memory, 1),
        ],
      ],
    );
    return [
      { measure: "Real crashes: precision", value: precision, wanted: ["at least", 0.87], decimals: 3 },
      { measure: "Real crashes: recall", value: recall, wanted: ["at least", 0.72], decimals: 3 },
      { measure: "Real crashes: Wasm memory, MiB", value: memory, wanted: ["under", 64], decimals: 1 },
    ];
  });
}
