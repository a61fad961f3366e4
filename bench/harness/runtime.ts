// Starts the service or a baseline in a workerd of its own, each in the same way.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare, type V4ModuleDefinition } from "miniflare";
import { unstable_readConfig } from "wrangler";
import { ROOT } from "../../scripts/root.ts";
import { Client } from "../../simulator/client.ts";
import type { Reading } from "../workers/meter.ts";

const BUILD: V4ModuleDefinition[] = [
  { type: "ESModule", path: join(ROOT, "build/index.js") },
  { type: "CompiledWasm", path: join(ROOT, "build/index_bg.wasm") },
];

export const ADMIN_TOKEN = "bench";
const config = unstable_readConfig({ config: join(ROOT, "wrangler.toml") });
export const CACHE_MS = Number(config.vars.CACHE_SECONDS) * 1000;
export const UNCACHED = { CACHE_SECONDS: "0" };

async function bundle(entry: string): Promise<V4ModuleDefinition> {
  const path = join(ROOT, "bench/workers", entry);
  const { outputFiles } = await build({
    entryPoints: [path],
    bundle: true,
    format: "esm",
    // The meter stays a module of its own: bundled in, it would run after the build had loaded.
    external: ["../../build/index.js", "./meter.ts"],
    write: false,
  });
  return { type: "ESModule", path, contents: outputFiles[0]!.text };
}

interface Worker {
  modules(): Promise<V4ModuleDefinition[]>;
  /** The class behind each Durable Object binding. */
  objects: Record<string, string>;
}

const BOTH_OBJECTS = { LEDGER: "Ledger", GATE: "Gate" };
const WORKERS = {
  service: { modules: async () => BUILD, objects: BOTH_OBJECTS },
  metered: {
    modules: async () => [await bundle("metered.js"), await bundle("meter.ts"), ...BUILD],
    objects: BOTH_OBJECTS,
  },
  floor: { modules: async () => [await bundle("floor.ts")], objects: {} },
  peer: { modules: async () => [await bundle("peer/index.ts")], objects: { GATE: "Gate" } },
} satisfies Record<string, Worker>;

export interface Running {
  client: Client;
  fireCron(): Promise<void>;
  /** Only the metered Worker answers this. */
  meter(): Promise<Reading>;
}

/** Settings are those of wrangler.toml, but for `vars`. */
export type Start = (worker: keyof typeof WORKERS | Worker, vars?: Record<string, string>) => Promise<Running>;

async function launch({ modules, objects }: Worker, vars: Record<string, string>): Promise<Miniflare> {
  const options = convertV4MiniflareOptions({
    host: "127.0.0.1",
    cf: false,
    unsafeTriggerHandlers: true,
    // The service logs a line for each analysis, which would break up the tables.
    handleStructuredLogs: ({ level, message }) => level === "error" && console.error(message),
    modules: await modules(),
    modulesRoot: ROOT,
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    bindings: { ...config.vars, ADMIN_TOKEN, ...vars },
    r2Buckets: ["RECORDS"],
    durableObjects: Object.fromEntries(
      Object.entries(objects).map(([binding, className]) => [binding, { className, useSQLite: true }]),
    ),
    // A socket on the Worker itself. Miniflare's router would add a fixed cost and flatten every ratio.
    unsafeDirectSockets: [{ host: "127.0.0.1" }],
  });
  return new Miniflare(options);
}

/** Runs `use`, then stops every Worker that it started. Each begins with empty storage. */
export async function withWorkers<T>(use: (start: Start) => Promise<T>): Promise<T> {
  const launched: Miniflare[] = [];
  try {
    return await use(async (worker, vars = {}) => {
      const runtime = await launch(typeof worker === "string" ? WORKERS[worker] : worker, vars);
      launched.push(runtime);
      const client = new Client((await runtime.unsafeGetDirectURL()).origin, ADMIN_TOKEN);
      return {
        client,
        meter: () => client.get("/meter"),
        async fireCron() {
          const reply = await fetch(new URL("/cdn-cgi/local/scheduled", await runtime.ready));
          if (!reply.ok) throw new Error(`The cron failed: ${await reply.text()}`);
          await reply.arrayBuffer();
        },
      };
    });
  } finally {
    await Promise.all(launched.map((runtime) => runtime.dispose()));
  }
}

/** Stops the benchmark unless the service did all the work that it is about to be credited with. */
export async function expectAnalysed({ client }: Running, records: number, ...products: string[]): Promise<void> {
  const read = async () => {
    const sum = { records_analyzed: 0, records_pending: 0 };
    for (const product of products.length > 0 ? products : ["forge"]) {
      const stats = await client.get<typeof sum>(`/v1/stats?product=${product}`);
      sum.records_analyzed += stats.records_analyzed;
      sum.records_pending += stats.records_pending;
    }
    return sum;
  };
  const deadline = Date.now() + 2 * CACHE_MS;
  let stats = await read();
  for (; Date.now() < deadline; stats = await read()) {
    if (stats.records_analyzed === records && stats.records_pending === 0) return;
    await sleep(250);
  }
  throw new Error(`Posted ${records} records: ${stats.records_analyzed} analysed, ${stats.records_pending} pending.`);
}

export async function wasmMebibytes(service: Running): Promise<number> {
  return (await service.meter()).wasmBytes / 2 ** 20;
}
