// The files that come with the command. A checkout and an installed package have the same layout.
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** Both this file and its compiled form in bin/ are one folder down. */
export const PACKAGE_ROOT = join(import.meta.dirname, "..");

export function readPackageFile(name: string): string {
  return readFileSync(join(PACKAGE_ROOT, name), "utf8");
}

export const MANIFEST = JSON.parse(readPackageFile("package.json")) as { name: string; version: string };
