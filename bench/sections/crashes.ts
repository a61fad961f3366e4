// Grouping of crashes, from the files that CRASHES and PYTHON_CRASHES name. docs/performance.md describes both.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { z } from "zod";
import { inParallel, type Client } from "../../simulator/client.ts";
import { envelope, eventHeader, javaCrashEvent } from "../../simulator/crashes.ts";
import { batches } from "../../simulator/fleet.ts";
import { Random } from "../../simulator/random.ts";
import { post } from "../harness/load.ts";
import { figure, heading, paragraph, table, type Target } from "../harness/report.ts";
import { expectAnalysed, UNCACHED, wasmMebibytes, withWorkers } from "../harness/runtime.ts";

const Label = z.union([z.string(), z.number()]).transform(String);
const JavaRow = z.object({ exception: z.string(), frames: z.array(z.string()), label: Label });
const PythonRow = z.object({
  project: z.string(),
  modules: z.array(z.string()),
  release: z.string(),
  exceptions: z.array(z.object({ type: z.string(), module: z.string().nullable(), frames: z.array(z.unknown()) })),
  label: Label,
});

interface Sample {
  project: string;
  modules: string[];
  /** Equal for the crashes of one bug. */
  label: string;
  event: object;
  /** Equal for samples that differ only in id and sender. */
  content: string;
}

interface Placed {
  label: string;
  /** Undefined if the service does not know the crash. */
  cluster: string | undefined;
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;

function groupBy<T, K>(items: T[], key: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>(items.map((item) => [key(item), []]));
  for (const item of items) groups.get(key(item))!.push(item);
  return groups;
}

function readRows<T>(file: string, row: z.ZodType<T>): T[] {
  const bytes = readFileSync(file);
  const lines = (file.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString().trim().split("\n");
  return lines.map((line) => row.parse(JSON.parse(line)));
}

function javaSamples(file: string): Sample[] {
  const random = new Random(1);
  return readRows(file, JavaRow).map(({ exception, frames, label }, install) => ({
    project: "apache",
    modules: ["org.apache", "backtype", "storm"],
    label,
    event: javaCrashEvent(random, { type: exception, frames }, { time: Date.now(), release: "1.0.0", install }),
    content: JSON.stringify([exception, frames]),
  }));
}

function pythonSamples(file: string): Sample[] {
  const random = new Random(1);
  return readRows(file, PythonRow).map(({ project, modules, release, exceptions, label }, install) => ({
    project,
    modules,
    label,
    event: {
      ...eventHeader(random, { time: Date.now(), release: `${project}@${release}`, install }),
      platform: "python",
      exception: { values: exceptions.map(({ frames, ...raised }) => ({ ...raised, stacktrace: { frames } })) },
    },
    content: JSON.stringify([project, release, exceptions]),
  }));
}

/** Sends each project's crashes in order, and then asks the lookup route where each one is. */
function withPlaced<T>(samples: Sample[], use: (placed: Placed[], client: Client, mebibytes: number) => Promise<T>) {
  const byProject = [...groupBy(samples, ({ project }) => project)];
  const projects = byProject.map(([name, [first]], id) => ({ name, id, modules: first!.modules }));
  return withWorkers(async (start) => {
    const service = await start("metered", {
      ...UNCACHED,
      MIN_SOURCES: "1",
      RATE_LIMIT: "0",
      PROJECTS: JSON.stringify(projects),
    });
    const { client } = service;
    for (const [id, [name, members]] of byProject.entries()) {
      for (const batch of batches(members, 200)) {
        await post(`${client.url}/api/${id}/envelope/`, Buffer.from(envelope(batch.map(({ event }) => event))));
        await client.analyze();
      }
      await expectAnalysed(service, members.length, name);
    }
    const clusterOf = new Map<string, string | undefined>();
    const distinct = new Map(samples.map((sample) => [sample.content, sample]));
    await inParallel([...distinct.values()], 4, async ({ project, event, content }) => {
      const reply = await fetch(`${client.url}/v1/lookup/${project}`, { method: "POST", body: JSON.stringify(event) });
      if (!reply.ok) throw new Error(`A lookup answered ${reply.status}: ${await reply.text()}`);
      const { cluster_id } = (await reply.json()) as { cluster_id?: string };
      clusterOf.set(content, cluster_id);
    });
    const placed = samples.map(({ label, content }) => ({ label, cluster: clusterOf.get(content) }));
    return use(placed, client, await wasmMebibytes(service));
  });
}

/** For each crash, the sizes of its cluster and its bug, and how many are in both. One in no cluster scores zero. */
function overlaps(placed: Placed[]) {
  const [clusters, bugs] = [groupBy(placed, (it) => it.cluster), groupBy(placed, (it) => it.label)];
  return placed.map(({ label, cluster }) => ({
    label,
    inCluster: clusters.get(cluster)!.length,
    inBug: bugs.get(label)!.length,
    inBoth: cluster === undefined ? 0 : bugs.get(label)!.filter((other) => other.cluster === cluster).length,
  }));
}

function describe(placed: Placed[], mebibytes: number, figures: Record<string, number>): void {
  const known = placed.filter(({ cluster }) => cluster !== undefined);
  const counts = [placed.length, known.length, new Set(known.map(({ cluster }) => cluster)).size];
  table(
    ["Crashes", "Found by lookup", "Clusters", ...Object.keys(figures), "Wasm memory (MiB)"],
    [[...counts.map((it) => figure(it)), ...Object.values(figures).map((it) => figure(it, 3)), figure(mebibytes, 1)]],
  );
}

async function scorePython(placed: Placed[], _: Client, mebibytes: number): Promise<Target[]> {
  const all = overlaps(placed);
  const precision = mean(all.map(({ inBoth, inCluster }) => inBoth / inCluster));
  const recall = mean(all.map(({ inBoth, inBug }) => inBoth / inBug));
  const f1 = (2 * precision * recall) / (precision + recall);
  const isWhole = new Map(all.map((it) => [it.label, it.inBoth === it.inBug && it.inBoth === it.inCluster]));
  const whole = mean([...isWhole.values()].map(Number));
  paragraph(`Python: ${figure(isWhole.size)} injected faults.`);
  describe(placed, mebibytes, { Precision: precision, Recall: recall, F1: f1, "Bugs whole and alone": whole });
  return [
    { measure: "Python crashes: B-cubed F1", value: f1, wanted: ["at least", 0.92], decimals: 3 },
    { measure: "Python crashes: bugs whole and alone", value: whole, wanted: ["at least", 0.75], decimals: 3 },
  ];
}

async function scoreJava(placed: Placed[], client: Client, mebibytes: number): Promise<Target[]> {
  const all = overlaps(placed);
  const precision = mean(all.map(({ inBoth, inCluster }) => inBoth / inCluster));
  // Most crashes have no duplicate, and would reward a cluster for each.
  const recall = mean(all.filter(({ inBug }) => inBug > 1).map(({ inBoth, inBug }) => inBoth / inBug));

  const bugs = groupBy(placed, ({ label }) => label);
  const hits: number[] = [];
  for (const { label, cluster } of placed) {
    const elsewhere = bugs.get(label)!.filter((other) => other.cluster !== cluster);
    if (elsewhere.length === 0) continue;
    type Detail = { similar_clusters: { cluster_id: string }[] };
    const detail = cluster ? await client.get<Detail>(`/v1/clusters/${cluster}?product=apache`) : undefined;
    const suggested = detail?.similar_clusters.slice(0, 5).map(({ cluster_id }) => cluster_id) ?? [];
    hits.push(Number(elsewhere.some((other) => suggested.includes(other.cluster ?? ""))));
  }
  paragraph(`Java: ${figure(hits.length)} crashes have a duplicate in another cluster.`);
  describe(placed, mebibytes, { Precision: precision, "Recall of duplicates": recall, Suggested: mean(hits) });
  return [
    { measure: "Java crashes: precision", value: precision, wanted: ["at least", 0.87], decimals: 3 },
    { measure: "Java crashes: recall of duplicates", value: recall, wanted: ["at least", 0.7], decimals: 3 },
    { measure: "Java crashes: split duplicates suggested", value: mean(hits), wanted: ["at least", 0.5], decimals: 3 },
    { measure: "Java crashes: Wasm memory, MiB", value: mebibytes, wanted: ["under", 64], decimals: 1 },
  ];
}

export async function crashes(): Promise<Target[]> {
  heading("Real crashes");
  const { CRASHES, PYTHON_CRASHES } = process.env;
  if (!PYTHON_CRASHES) paragraph("Python skipped: PYTHON_CRASHES names no file.");
  if (!CRASHES) paragraph("Java skipped: CRASHES names no file.");
  return [
    ...(PYTHON_CRASHES ? await withPlaced(pythonSamples(PYTHON_CRASHES), scorePython) : []),
    ...(CRASHES ? await withPlaced(javaSamples(CRASHES), scoreJava) : []),
  ];
}
