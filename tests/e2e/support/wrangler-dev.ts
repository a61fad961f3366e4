// The Worker under the real `wrangler dev`, as `make dev` runs it.
import { cpSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { startLocalService } from "../../../cli/local-service.ts";
import { Api } from "./api.ts";
import { scratchDirectory } from "./storage.ts";
import { OPEN, Worker } from "./worker.ts";

export interface WranglerDev {
  api: Api;
  storage: string;
  /** Ends wrangler and workerd with no chance to tidy up. */
  kill(): Promise<void>;
}

export async function wranglerDevFor(
  test: TestContext,
  vars: Record<string, string> = {},
  storage = scratchDirectory(),
): Promise<WranglerDev> {
  const service = await startLocalService({ storage, vars: { ...OPEN, ...vars } });
  test.after(() => service.stop());
  return { api: new Api(service.url), storage, kill: () => service.stop("SIGKILL") };
}

/** Lists R2 without asking the Worker. It reads a copy, since two runtimes must not share one directory. */
export async function rawKeysIn(storage: string): Promise<string[]> {
  const copy = scratchDirectory();
  // Without the ledger, whose alarm would go on deleting, and without bodies, which may vanish during the copy.
  cpSync(join(storage, "v3/r2"), join(copy, "v3/r2"), { recursive: true, filter: (path) => !path.endsWith("blobs") });
  const worker = await Worker.start({}, copy);
  return worker.rawKeys().finally(() => worker.stop());
}
