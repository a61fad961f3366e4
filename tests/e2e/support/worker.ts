// The built Worker in Miniflare, bound as wrangler.toml says. It starts faster than `wrangler dev` and exposes R2.
import { join } from "node:path";
import { after, type TestContext } from "node:test";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { unstable_getMiniflareWorkerOptions, unstable_readConfig } from "wrangler";
import { ROOT } from "../../../scripts/root.ts";
import { ADMIN_TOKEN, Api } from "./api.ts";
import { scratchDirectory } from "./storage.ts";

/** Worker variables. `undefined` leaves one unset, so that its default applies. */
export type Vars = Record<string, string | undefined>;

/** Whatever is posted shows at once. */
export const OPEN = { MIN_SOURCES: "1", RATE_LIMIT: "0", CACHE_SECONDS: "0" };

const config = unstable_readConfig({ config: join(ROOT, "wrangler.toml") });

export class Worker extends Api {
  readonly storage: string;
  /** All that the Worker and workerd have printed. */
  readonly logs: string[];
  readonly #runtime: Miniflare;
  #stopped?: Promise<void>;

  private constructor(url: string, runtime: Miniflare, storage: string, logs: string[]) {
    super(url);
    this.#runtime = runtime;
    this.storage = storage;
    this.logs = logs;
  }

  /** The binding named by `without` is left out, which the Worker meets as an outage. */
  static async start(vars: Vars = {}, storage = scratchDirectory(), without?: string): Promise<Worker> {
    const { workerOptions } = unstable_getMiniflareWorkerOptions(config);
    const remaining = (all: unknown) =>
      Object.fromEntries(Object.entries(all ?? {}).filter(([name]) => name !== without));
    const logs: string[] = [];
    const bindings = Object.entries({ ...OPEN, ADMIN_TOKEN, ...vars }).filter(([, value]) => value !== undefined);
    const runtime = new Miniflare(
      convertV4MiniflareOptions({
        ...workerOptions,
        r2Buckets: remaining(workerOptions.r2Buckets),
        durableObjects: remaining(workerOptions.durableObjects),
        name: config.name,
        host: "127.0.0.1",
        cf: false,
        unsafeTriggerHandlers: true,
        handleStructuredLogs: ({ message }) => void logs.push(message),
        // Where `wrangler dev --persist-to` keeps it, so that either can go on from the other.
        resourcePersistencePath: join(storage, "v3"),
        modulesRoot: ROOT,
        modules: [
          { type: "ESModule", path: join(ROOT, "build/index.js") },
          { type: "CompiledWasm", path: join(ROOT, "build/index_bg.wasm") },
        ],
        bindings: Object.fromEntries(bindings),
      }),
    );
    return new Worker((await runtime.ready).origin, runtime, storage, logs);
  }

  bucket() {
    return this.#runtime.getR2Bucket("RECORDS");
  }

  async keys(prefix = ""): Promise<string[]> {
    const bucket = await this.bucket();
    const keys: string[] = [];
    for (let cursor: string | undefined, more = true; more;) {
      const page = await bucket.list({ prefix, cursor });
      keys.push(...page.objects.map(({ key }) => key));
      [more, cursor] = page.truncated ? [true, page.cursor] : [false, undefined];
    }
    return keys;
  }

  rawKeys(): Promise<string[]> {
    return this.keys("raw/");
  }

  async read(key: string): Promise<Buffer> {
    const object = await (await this.bucket()).get(key);
    return Buffer.from(await object!.arrayBuffer());
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.#runtime.dispose());
  }
}

/** A Worker that stops with the test. */
export async function workerFor(test: TestContext, vars?: Vars, storage?: string, without?: string): Promise<Worker> {
  const worker = await Worker.start(vars, storage, without);
  test.after(() => worker.stop());
  return worker;
}

/** A Worker that stops with the test file. Await it before the first test is declared. */
export async function sharedWorker(vars?: Vars): Promise<Worker> {
  const worker = await Worker.start(vars);
  after(() => worker.stop());
  return worker;
}
