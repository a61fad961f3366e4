// The size of what is deployed.
import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import { gzipSync } from "node:zlib";
import { figure, heading, table, type Target } from "../harness/report.ts";
import { BUILD } from "../harness/runtime.ts";

export async function bundle(): Promise<Target[]> {
  const files = await Promise.all(
    BUILD.map(async ({ path }) => {
      const bytes = await readFile(path);
      return { name: basename(path), plain: bytes.length / 1024, gzipped: gzipSync(bytes).length / 1024 };
    }),
  );
  heading("Bundle");
  table(
    ["File", "KiB", "Gzipped"],
    files.map(({ name, plain, gzipped }) => [`\`${name}\``, figure(plain), figure(gzipped)]),
  );
  const value = files.reduce((sum, { gzipped }) => sum + gzipped, 0);
  return [{ measure: "Bundle, KiB gzipped", value, wanted: ["at most", 500], decimals: 0 }];
}
