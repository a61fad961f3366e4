// The directory in which a local runtime keeps R2 and the ledger.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const root = mkdtempSync(join(tmpdir(), "forge-telemetry-e2e-"));
process.once("exit", () => rmSync(root, { recursive: true, force: true, maxRetries: 3 }));

/** An empty directory that is removed when the test file ends. */
export function scratchDirectory(): string {
  return mkdtempSync(join(root, "storage-"));
}
