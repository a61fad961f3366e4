// A ledger at its caps, as an export, and how long each thing done to it keeps other requests waiting.
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { ROOT } from "../../scripts/root.ts";
import { latency } from "../harness/load.ts";
import { figure, table, type Target } from "../harness/report.ts";
import { secondsFor, sized } from "../harness/rounds.ts";
import { ADMIN_TOKEN, wasmMebibytes, type Running } from "../harness/runtime.ts";

export const CLUSTERS = sized(39_500, 500);
const CLUSTERS_IN_A_REPORT = 5000;
const SHARDS = 64;
const PROBE_PAUSE_MS = 20;

export interface Export {
  format: number;
  documents: { key: string; body: unknown }[];
}

export async function command({ client }: Running, ...args: string[]): Promise<void> {
  const env = { ...process.env, ADMIN_TOKEN, URL: client.url };
  await promisify(execFile)(process.execPath, [join(ROOT, "cli/main.ts"), ...args], { env });
}

export async function withFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "forge-telemetry-bench-"));
  return use(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}

/** The row, and a copy of it for each earlier quarter. */
function* overQuarters(row: string, quarters: number): Generator<string> {
  const [name = "", year, quarter] = /(\d{4})-Q(\d)/.exec(row) ?? [];
  for (let back = 0; back < quarters; back++) {
    const index = Number(year) * 4 + Number(quarter) - 1 - back;
    yield row.replace(name, `${Math.floor(index / 4)}-Q${(index % 4) + 1}`);
  }
}

function* fullRows({ documents }: Export, models: string[], quarters: number): Generator<string> {
  const rows = documents.filter(({ key }) => key !== "manifest").map((row) => [row.key, JSON.stringify(row)] as const);
  const ofModels = Map.groupBy(rows, ([key]) => key.slice(-12));
  for (const [key, row] of rows) yield* key.startsWith("quarter/") ? overQuarters(row, quarters) : [row];
  for (let copy = models.length; copy < CLUSTERS; copy++) {
    const [model, id] = [models[copy % models.length]!, copy.toString(16).padStart(12, "0")];
    for (const [key, original] of ofModels.get(model)!) {
      // Each copy has ids of its own, for itself and for its signatures.
      const row = original
        .replaceAll(model, id)
        .replace(/(?<=\["0000)\w{12}(?=",\{)/g, (it) => it.slice(0, 6) + id.slice(6));
      yield* key.startsWith("part/") && copy < CLUSTERS_IN_A_REPORT ? overQuarters(row, quarters) : [row];
    }
  }
}

/** Writes `small` with copies of the clusters whose ids are `models`, earlier quarters, and a million hashes. */
export async function writeFull(file: string, small: Export, models: string[], quarters: number): Promise<void> {
  const today = Math.floor(Date.now() / 86_400_000);
  const seen = Array.from({ length: sized(2 * SHARDS, 2) }, (_, row) => ({
    id: (row % SHARDS) * 2 ** 40 + today * 2 ** 20 + Math.floor(row / SHARDS),
    hashes: randomBytes(1 << 16).toString("base64"),
  }));
  function* text(): Generator<string> {
    let count = 0;
    yield `{"format":${small.format},"documents":[`;
    for (const row of fullRows(small, models, quarters)) yield `${count++ ? "," : ""}\n${row}`;
    const manifest = { key: "manifest", body: { documents: count, seen: seen.length } };
    yield `${small.format < 3 ? "" : `,${JSON.stringify(manifest)}`}],"seen":${JSON.stringify(seen)}}`;
  }
  await pipeline(text(), createWriteStream(file));
}

/** Runs each step while a light request is sent again and again. Locally one thread serves both. */
export async function measureSteps(
  service: Running,
  subject: string,
  steps: Record<string, () => Promise<unknown>>,
): Promise<{ print(): void; targets: Target[] }> {
  const rows: string[][] = [];
  let longestOfAll = 0;
  for (const [name, step] of Object.entries(steps)) {
    let [longest, isDone] = [0, false];
    const probe = async (): Promise<void> => {
      for (; !isDone; await sleep(PROBE_PAUSE_MS)) {
        longest = Math.max(longest, (await latency(`${service.client.url}/v1/projects`)) / 1000);
      }
    };
    const [seconds] = await Promise.all([secondsFor(step).finally(() => (isDone = true)), probe()]);
    longestOfAll = Math.max(longestOfAll, longest);
    rows.push([name, figure(seconds, 1), figure(longest, 2), figure(await wasmMebibytes(service), 1)]);
  }
  const memory = await wasmMebibytes(service);
  return {
    print: () => table(["Step", "Seconds", "Longest wait of another request (s)", "Wasm memory so far (MiB)"], rows),
    targets: [
      { measure: `${subject}: Wasm memory, MiB`, value: memory, wanted: ["under", 64], decimals: 1 },
      { measure: `${subject}: longest wait, s`, value: longestOfAll, wanted: ["at most", 1] },
    ],
  };
}

/** Stops the benchmark unless a product has at least so many public clusters. */
export async function expectClusters({ client }: Running, least: number, product = "forge"): Promise<void> {
  const { total } = await client.get<{ total: number }>(`/v1/feed?limit=1&product=${product}`);
  if (total < least) throw new Error(`There are ${total} public clusters, and not ${least}.`);
}
